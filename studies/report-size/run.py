"""How long the report of a very large study takes, and how large it gets."""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tuner
from tuner.runs import Configuration, Outcome, Request, Status
from tuner.search.candidates import Candidates
from tuner.search.records import Drop, Plan, RaceResult
from tuner.store.writer import Writer

CUTOFF = 1e6
INSTANCES = 1000
NEWCOMERS, FIRST_TEST, BLOCKS, SURVIVORS = 19, 10, 50, 5
TEST_BLOCKS = 20_000
"""The most that a validation runs."""


def cost_of(params: Configuration, instance: int, seed: int, cutoff: float) -> int | None:
    distance = (float(params["p0"]) - 0.7) ** 2 + (float(params["p1"]) - 0.3) ** 2
    mean = 300 * math.exp(instance % 50 / 10 + 8 * distance)
    cost = math.ceil(mean * random.expovariate(1))
    return cost if cost <= cutoff else None


def begin(folder: Path, parameters: int) -> None:
    """A small real study, so that the folder is one that the tuner wrote."""
    lines = [f"p{number} = {{ real = [0.0, 1.0], default = 0.5 }}" for number in range(parameters)]
    (folder / "space.toml").write_text("\n".join(["[parameters]", *lines]))
    tuner.race(
        space=folder / "space.toml",
        function=cost_of,
        out=folder / "study",
        instances=range(2 * INSTANCES),
        cutoff=CUTOFF,
        budget="200runs",
        jobs=1,
    )


def inflate(study: Path, runs: int) -> int:
    """Add simulated races of random configurations, and fill up the validation. Returns how many there then are."""
    with Writer(study / "study.db") as store:
        space = store.space()
        candidates, rng = Candidates(space, store.configurations()), np.random.default_rng(1)
        challenger = candidates.add(tuner.Result(study).challenger["params"])

        def add_block(race: int, living: list[int]) -> None:
            instance, seed = random.randrange(INSTANCES), random.randrange(1, 2**31)
            for number in living:
                cost = cost_of(candidates.params(number), instance, seed, CUTOFF)
                outcome = Outcome(Status.SOLVED if cost else Status.UNSOLVED, cost or CUTOFF, 0.01)
                store.add_run(request := Request(race, number, instance, seed, CUTOFF), outcome)
                store.count(request)

        race, done = store.races()[-1].number, store.spent()[0]["runs"]
        while done < runs:
            race += 1
            rows = rng.random((NEWCOMERS, len(space.names))).round(3).tolist()
            field = [challenger, *(candidates.add(dict(zip(space.names, row, strict=True))) for row in rows)]
            for block in range(BLOCKS):
                add_block(race, field if block < FIRST_TEST else field[:SURVIVORS])
            drops = tuple(Drop(number, FIRST_TEST, "Friedman", 0.01) for number in field[SURVIVORS:])
            count = FIRST_TEST * len(drops) + BLOCKS * SURVIVORS
            store.add_plan(Plan(race, tuple(field), (), count), candidates.texts, challenger, 0.0)
            store.end_race(RaceResult(race, tuple(field[:SURVIVORS]), drops, BLOCKS, count))
            store.flush()
            done += count
        for _ in range(TEST_BLOCKS):
            add_block(-1, sorted({challenger, 0}))
        store.close_race(-1)
        return len(candidates)


def measure(study: Path) -> tuple[float, float, float]:
    """Wall-clock seconds, CPU seconds and peak MB of `tuner report` in a process of its own."""
    started = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "tuner", "report", study], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit("tuner report failed")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1_000_000, help="training runs")
    parser.add_argument("--parameters", type=int, nargs="+", default=[5, 200], help="at least 2")
    arguments = parser.parse_args()
    print("| training runs | parameters | configurations | seconds | CPU seconds | memory | report.html |")
    print("| ---: " * 7 + "|")
    for parameters in arguments.parameters:
        random.seed(1)
        with tempfile.TemporaryDirectory() as name:
            study = Path(name) / "study"
            begin(Path(name), parameters)
            configurations = inflate(study, arguments.runs)
            wall, cpu, memory = measure(study)
            size = (study / "report.html").stat().st_size / 1e6
        sizes = f"{arguments.runs:,} | {parameters} | {configurations:,}"
        print(f"| {sizes} | {wall:.1f} | {cpu:.1f} | {memory:.0f} MB | {size:.2f} MB |", flush=True)


if __name__ == "__main__":
    main()
