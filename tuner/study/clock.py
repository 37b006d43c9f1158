"""Shares a wall-clock budget between tuning and validation."""

import math
import time

from tuner.runs import Measure
from tuner.search.budget import Budget

VALIDATION_SHARE = 0.2
ENDING_SHARE, MOST_ENDING = 0.03, 30.0
"""Kept for the estimates and the files: a part of the budget, and at most these seconds."""


class Clock:
    def __init__(self, total: float, started: float, earlier: float) -> None:
        """`total` is infinite without a wall-clock budget. `earlier` is what the study used before `started`."""
        self.total = total
        self._zero = started - earlier
        self.validation_need = math.inf
        """The most seconds that the validation can use, once that can be estimated."""

    @property
    def used(self) -> float:
        return time.monotonic() - self._zero

    @property
    def left(self) -> float:
        """For runs."""
        return self.total - min(self.total * ENDING_SHARE, MOST_ENDING) - self.used

    @property
    def left_for_tuning(self) -> float:
        return (
            self.left - min(self.total * VALIDATION_SHARE, self.validation_need) if self.total < math.inf else math.inf
        )


class WallBudget(Budget):
    """What the workers can still do before the tuning must end."""

    def __init__(self, clock: Clock, jobs: int, measure: Measure) -> None:
        super().__init__(math.inf, "wall", measure)
        self._clock, self._jobs = clock, jobs

    @property
    def left(self) -> float:
        return self._clock.left_for_tuning * self._jobs
