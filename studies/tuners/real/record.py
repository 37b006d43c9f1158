"""Records live runs for a surrogate, and adds them to those that exist.

    python -m studies.tuners.real.record cadical --minutes 10
    python -m studies.tuners.real.record cadical --minutes 5 --visits FILE

| source | what runs |
| --- | --- |
| default | The default, once on every instance with each of `SEEDS`. |
| reference | The default on one block, again and again. Its time shows the machine's speed. |
| near | 1 to 10 random changes. |
| far | More than 10 random changes, up to all. |
| visited | A configuration from the file that `run --visits` wrote. |
| beside | One of those with some of its changes undone, and up to 5 random ones more. |
"""

import argparse
import itertools
import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from studies.tuners.real import records
from studies.tuners.real.problems import INSTANCES, PROBLEMS, Problem
from studies.tuners.real.records import Record
from tuner.runs import Configuration

SEEDS = (1, 2, 3)
"""They are few, so that every run can be set against the default's on the same instance and seed."""
REFERENCE_INSTANCE = 3
REFERENCE_EVERY = 25
SHARE_FAR = 0.12
SAVE_EVERY = 60.0


def moved(problem: Problem, start: Configuration, count: int, rng: np.random.Generator) -> Configuration:
    """The changes `start` and `count` more, each to a uniform other value of a parameter that is active by then."""
    changes = dict(start)
    domains = {parameter.name: parameter.cases[0].domain for parameter in problem.space.parameters}
    conditional = any(parameter.cases[0].when for parameter in problem.space.parameters)
    for _ in range(count):
        free = [name for name in (problem.changed(changes) if conditional else domains) if name not in changes]
        if not free:
            break
        name = free[rng.integers(len(free))]
        while (value := domains[name].at(rng.random())) == problem.defaults[name]:  # type: ignore[union-attr]
            pass
        changes[name] = value
    return problem.changes(problem.changed(changes))


def draw(problem: Problem, visits: Sequence[Configuration], rng: np.random.Generator) -> tuple[str, Configuration]:
    if visits:
        visit = visits[int(rng.integers(len(visits)))]
        if rng.random() < 0.5:
            return "visited", visit
        share = rng.random()
        kept = {name: value for name, value in visit.items() if rng.random() < share}
        return "beside", moved(problem, kept, int(rng.integers(6)), rng)
    if rng.random() > SHARE_FAR:
        return "near", moved(problem, {}, int(rng.integers(1, 11)), rng)
    if rng.random() < 0.3:
        return "far", problem.changes(problem.space.sample(rng))
    return "far", moved(problem, {}, int(11 * (len(problem.defaults) / 11) ** rng.random()), rng)


def record(problem: Problem, known: Sequence[Record], visits: Sequence[Configuration]) -> Iterator[Record]:
    rng = np.random.default_rng(len(known))
    done = {(each.instance, each.seed) for each in known if each.source == "default"}
    missing = [(instance, seed) for seed in SEEDS for instance in range(INSTANCES) if (instance, seed) not in done]
    for number in itertools.count():
        changes: Configuration = {}
        if number % REFERENCE_EVERY == 0:
            source, instance, seed = "reference", REFERENCE_INSTANCE, SEEDS[0]
        elif missing:
            source, (instance, seed) = "default", missing.pop()
        else:
            source, changes = draw(problem, visits, rng)
            instance, seed = int(rng.integers(INSTANCES)), int(rng.choice(SEEDS))
        seconds, answer, work, failed = problem.solve(problem.changed(changes), instance, seed, problem.cutoff)
        yield Record(source, instance, seed, round(seconds * 1e6), answer, work, failed, changes)


def main() -> None:
    parser = argparse.ArgumentParser(description="Record live runs for a surrogate.")
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("--minutes", type=float, required=True)
    parser.add_argument("--visits", type=Path, help="record the configurations in this file, and their neighbours")
    parser.add_argument("--recorded", type=Path, default=records.RECORDED, help="the folder to add to")
    options = parser.parse_args()
    problem, start = PROBLEMS[options.problem], time.monotonic()
    try:
        lines = map(json.loads, options.visits.read_text().splitlines() if options.visits else [])
        visits = [line["changes"] for line in lines if line["problem"] == problem.name]
        if options.visits and not visits:
            raise ValueError(f"{options.visits} holds no configuration of {problem.name}.")
        known, saved = records.read(problem.name, options.recorded), start
        for each in record(problem, known, visits):
            known.append(each)
            if (now := time.monotonic()) > start + 60 * options.minutes:
                break
            if now > saved + SAVE_EVERY:
                records.write(problem.name, known, options.recorded)
                saved = now
        records.write(problem.name, known, options.recorded)
    except (OSError, RuntimeError, ValueError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
