"""Prints the configurations that greedy searches pass on a surrogate, for `record --visits`.

    python -m studies.tuners.real.climb cadical > FILE

They stand for a tuner that changes little, and they lead to the places where the surrogate promises too much.
"""

import argparse
import json
from collections.abc import Iterator

import numpy as np

from studies.tuners.real import records
from studies.tuners.real.problems import PROBLEMS
from studies.tuners.real.record import moved
from studies.tuners.real.surrogate import Surrogate
from tuner.runs import Configuration

CLIMBS = 20
STEPS = 12


def climb(surrogate: Surrogate, rng: np.random.Generator) -> Iterator[Configuration]:
    """Each step takes the best of as many random changes as there are parameters."""
    problem = surrogate.problem
    changes: Configuration = {}
    for _ in range(STEPS):
        tries = [moved(problem, changes, 1, rng) for _ in problem.defaults]
        changes = tries[int(np.argmin(surrogate.scores([problem.defaults | each for each in tries])))]
        yield changes


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the configurations that greedy searches pass on a surrogate.")
    parser.add_argument("problem", choices=PROBLEMS)
    name = parser.parse_args().problem
    runs = records.read(name)
    surrogate, rng = Surrogate(PROBLEMS[name], runs), np.random.default_rng(len(runs))
    for _ in range(CLIMBS):
        for changes in climb(surrogate, rng):
            print(json.dumps({"problem": name, "changes": changes}))


if __name__ == "__main__":
    main()
