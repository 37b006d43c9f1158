"""How often the search, with no test split to veto it, does harm to a published default. Rows that exist are skipped.

python -m studies.tuners.good_defaults --budgets 5 20 100 500 2500 --repeats 20
"""

import argparse
import itertools
import json
import math
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import tuner
from studies.tuners import results
from studies.tuners.measure import Score, score
from studies.tuners.run import positive
from studies.tuners.scenarios import SCENARIOS, Scenario
from studies.tuners.tables import markdown
from tuner.runs import Configuration

RESULTS = Path(__file__).parent / "good-defaults"
DEFAULT_RUN = {"probsat": 60_000, "walksat": 80_000, "walksat-vav": 70_000, "walksat-ga": 160_000}
"""The unit of budgets: the default's mean steps over three runs on each training instance, rounded."""
LOSS = 1.1
SCORE_STEPS, DEFAULT_STEPS = (3e7, 1.2e8, 5e8), 1e9
"""A choice is scored with more steps while it is within `CLEAR` standard errors of being a loss."""
CLEAR = 2.0


class Row(NamedTuple):
    space: str
    tuner: str
    budget: int
    repeat: int
    gain: float
    noise: float
    """The standard error of the gain's logarithm."""
    changes: str


@cache
def _scenario(space: str, steps: float) -> Scenario:
    return replace(SCENARIOS["3sat250"], space_name=space, score_steps=int(steps))


@cache
def _default_score(space: str, default: str) -> Score:
    return score(_scenario(space, DEFAULT_STEPS), json.loads(default))


def gain_of(space: str, params: Configuration, default: Configuration) -> tuple[float, float]:
    if params == default:
        return 1.0, 0.0
    theirs = _default_score(space, json.dumps(default))
    for steps in SCORE_STEPS:
        ours = score(_scenario(space, steps), params)
        gain, noise = theirs.par10 / ours.par10, math.hypot(ours.noise, theirs.noise)
        if abs(math.log(gain * LOSS)) > CLEAR * noise:
            break
    return gain, noise


def measure(space: str, budget: int, repeat: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        steps = f"{budget * DEFAULT_RUN[space]}steps"
        result = tuner.race(space=space, test=[], budget=steps, seed=repeat, jobs=1, report=False, out=folder)
    gain, noise = gain_of(space, result.params, result.default)
    return Row(space, "ours", budget, repeat, round(gain, 3), round(noise, 3), json.dumps(result.changes))


def table(rows: Sequence[Row]) -> str:
    def cell(own: list[Row]) -> str:
        losses, kept = sum(row.gain < 1 / LOSS for row in own), sum(row.changes == "{}" for row in own)
        return f"{statistics.geometric_mean(row.gain for row in own):.2f}; {losses} and {kept} of {len(own)}"

    body = []
    for budget in sorted({row.budget for row in rows}):
        cells = ([row for row in rows if (row.space, row.budget) == (space, budget)] for space in DEFAULT_RUN)
        body.append([f"{budget:,}", *(cell(own) if own else "" for own in cells)])
    return "Mean gain; results over 10% worse, and results that are the default\n\n" + markdown(
        ["", *DEFAULT_RUN], body
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Tune from the published defaults on 3sat250, and print the table.")
    parser.add_argument("--spaces", nargs="+", choices=DEFAULT_RUN, default=list(DEFAULT_RUN))
    parser.add_argument("--budgets", nargs="*", type=positive, default=[], help="in default runs")
    parser.add_argument("--repeats", type=positive, default=20)
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder to append to")
    options = parser.parse_args()
    done = {(row.repeat, row.space, row.budget) for row in results.read(options.results, Row)}
    for repeat, space, budget in itertools.product(range(1, options.repeats + 1), options.spaces, options.budgets):
        if (repeat, space, budget) not in done:
            results.append(options.results, row := measure(space, budget, repeat))
            print(*row, file=sys.stderr)
    print(table(results.read(options.results, Row)))


if __name__ == "__main__":
    main()
