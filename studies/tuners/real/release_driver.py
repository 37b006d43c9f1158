"""Runs an installed release of this tuner on the job.json in the current folder. pipe.py describes the messages."""

import json
import sys
from pathlib import Path

import tuner
from tuner.runs import Configuration


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    with Path(sys.argv[1]).open("w") as requests:

        def send(fields: list[object], params: Configuration) -> None:
            print(
                *fields, *(f"{name}_1={value}" for name, value in params.items()), sep="\t", file=requests, flush=True
            )

        def run(params: Configuration, instance: int, seed: int, cutoff: float) -> int | None:
            send(["run", instance, seed, cutoff], params)
            steps, cost, _ = map(int, input().split())
            return cost if job["cost"] == "quality" or cost == steps else None

        send(["best", ""], tuner.race(function=run, **job).params)


if __name__ == "__main__":
    main()
