"""What the tuner itself costs: python -m studies.overhead.run [cores] [share] [million] [workers] [parameters]"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

import tuner
import tuner.launch  # so that no measurement includes the imports
from studies.overhead import targets


def race(**options: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return tuner.race(**options, test=[], report=False, out=folder).spent


def simulate(function: Callable[..., float | None], budget: str, jobs: int = 1) -> dict[str, Any]:
    space = Path(__file__).with_name("space.toml")
    return race(space=space, function=function, instances=range(50), cutoff=1e7, budget=budget, jobs=jobs)


def cores() -> None:
    spent = race(space="probsat", budget="48s", jobs=2)
    counted, spare = (part["seconds"] / spent["wall_seconds"] / 2 for part in (spent, spent["spare"]))
    print(f"probSAT on 2 cores: {counted + spare:.1%} in solvers, {counted:.1%} in {spent['runs']:,} counted runs")


def share() -> None:
    first = last = in_runs = 0.0

    def marking(*run: Any) -> float | None:
        nonlocal first, last, in_runs
        first, started = first or time.process_time(), time.thread_time()
        steps = targets.busy(*run)
        in_runs += time.thread_time() - started
        last = time.process_time()
        return steps

    simulate(marking, "100000runs")
    print(f"Runs of 2 ms: the tuner takes {1 - in_runs / (last - first):.1%} of the CPU time")


def million() -> None:
    calls, marks = 0, {}

    def marking(*run: Any) -> float | None:
        nonlocal calls
        calls += 1
        if calls in (1, 100_000, 900_000, 1_000_000):
            marks[calls] = time.process_time(), psutil.Process().memory_info().rss
        return targets.free(*run)

    simulate(marking, "1000000runs")
    for first, last in (1, 100_000), (900_000, 1_000_000):
        micros = 1e6 * (marks[last][0] - marks[first][0]) / (last - first)
        print(f"Runs {first:,} to {last:,}: {micros:.0f} µs a run, then {marks[last][1] / 2**20:.0f} MB")


def workers() -> None:
    one, many = (simulate(targets.sleepy, "60s", jobs) for jobs in (1, 32))
    ratio = many["runs"] / one["runs"]
    print(f"Sleeping runs in 60 s: {one['runs']:,} on 1 worker, {many['runs']:,} counted on 32 ({ratio:.1f}x)")
    print(f"Spare runs on 32 workers: {many['spare']['runs']:,}")


def parameters() -> None:
    for count in 100, 1000, 3000:
        with tempfile.TemporaryDirectory() as folder:
            space, started = Path(folder, "space.toml"), time.process_time()
            space.write_text(targets.wide_space(count))
            race(space=space, function=targets.wide, instances=range(50), cutoff=1e7, budget="2000runs", jobs=1)
            print(f"{count:,} parameters: {time.process_time() - started:.1f} s for 2,000 runs and the result")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (million, share, cores, workers, parameters)}
    for name in sys.argv[1:] or parts:
        parts[name]()
