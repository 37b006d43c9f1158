"""How many runs a validation gets. It never depends on who is ahead, which would bias the verdict."""

import math
from collections.abc import Callable

from tuner.definition.setup import Setup
from tuner.search.budget import Budget
from tuner.study.pace import Pace
from tuner.validation.trials import Trials

LEAST_BLOCKS, MOST_BLOCKS = 20, 20_000
LEAST_FOR_PROMOTION = 200
"""Enough to show a gain of a factor of two, where run times are exponential."""


def rounds(setup: Setup) -> int:
    return 1 if setup.deterministic or not setup.test else math.ceil(MOST_BLOCKS / len(setup.test))


def need(setup: Setup, pace: Pace, jobs: int) -> tuple[float, float]:
    """Under a clock: the seconds for a verdict, and those for all rounds."""
    if not setup.test:
        return 0.0, 0.0
    most = rounds(setup) * len(setup.test)
    return pace.need(min(_least(setup), most), most, 2, jobs)


def limit(setup: Setup, budget: Budget, after_round: Callable[[Trials], None]) -> Callable[[Trials], bool]:
    """Whether to start another round. Without a clock, the validation may take half as much as the tuning."""
    spent, seen = 0.0, 0

    def go_on(trials: Trials) -> bool:
        nonlocal spent, seen
        after_round(trials)
        spent += sum(budget.price(outcome) for row in trials.outcomes[seen:] for outcome in row)
        seen = len(trials.outcomes)
        return budget.unit == "wall" or seen < _least(setup) or spent < budget.spent / 2

    return go_on


def _least(setup: Setup) -> int:
    return LEAST_FOR_PROMOTION if setup.definition.promote else LEAST_BLOCKS
