"""How many runs a validation gets. It never depends on who is ahead, which would bias the verdict."""

import math
from collections.abc import Callable

from tuner.definition.setup import Setup
from tuner.search.budget import Budget
from tuner.study.pace import Pace
from tuner.validation.trials import Trials

LEAST_BLOCKS, MOST_BLOCKS = 20, 20_000
BLOCKS_FOR_PROMOTION = 500
"""Enough to show a gain of a factor of two, where run times are exponential."""
USUAL_SHARE, SHARE_FOR_PROMOTION = 0.5, 5.0
"""Without a clock: what the validation may take, as a multiple of what the tuning took."""


def rounds(setup: Setup) -> int:
    return 1 if setup.deterministic or not setup.test else math.ceil(MOST_BLOCKS / len(setup.test))


def need(setup: Setup, pace: Pace, jobs: int) -> tuple[float, float]:
    """Under a clock: the seconds for a verdict, and those for all rounds."""
    if not setup.test:
        return 0.0, 0.0
    most = rounds(setup) * len(setup.test)
    return pace.need(min(BLOCKS_FOR_PROMOTION if setup.definition.promote else LEAST_BLOCKS, most), most, jobs)


def limit(setup: Setup, budget: Budget, after_round: Callable[[Trials], None]) -> Callable[[Trials], bool]:
    """Whether to start another round."""
    spent, seen = 0.0, 0

    def go_on(trials: Trials) -> bool:
        nonlocal spent, seen
        after_round(trials)
        spent += sum(budget.price(outcome) for row in trials.outcomes[seen:] for outcome in row)
        seen = len(trials.outcomes)
        share = SHARE_FOR_PROMOTION if setup.definition.promote and seen < BLOCKS_FOR_PROMOTION else USUAL_SHARE
        return budget.unit == "wall" or seen < LEAST_BLOCKS or spent < share * budget.spent

    return go_on
