"""Shares the time that a study has between tuning, validation and writing the results."""

import math
import os
import time
from collections.abc import Callable
from contextlib import suppress

from tuner.runs import Measure
from tuner.search.budget import Budget

USUAL_SHARE, MOST_SHARE = 0.2, 0.5
"""Of the time, the part that follows the tuning. It is larger only where slow runs would leave no verdict."""
MOST_OVERTIME = 600.0


class Clock:
    def __init__(
        self, total: float, started: float, earlier: float, since: float = 0.0, end: float | None = None
    ) -> None:
        """`total` is infinite without a wall-clock budget. `earlier` is what the study used before `started`.

        `since` is what it had used when it got this budget, and `end` a `time.time()` at which it must be over.
        """
        self._total, self._zero, self._since, self._end = total, started - earlier, since, end
        self.validation_need = (0.0, math.inf)
        """The seconds that the validation needs for a verdict, and the most that it can use."""
        self._slowdown = 1.0

    def note_load(self) -> None:
        """On a crowded machine, the report needs more of the time."""
        with suppress(OSError):
            self._slowdown = max(1.0, os.getloadavg()[0] / (os.cpu_count() or 1))

    @property
    def used(self) -> float:
        return time.monotonic() - self._zero

    @property
    def total(self) -> float:
        """An `end` is read from the calendar clock each time, as only that one counts while a machine sleeps."""
        return self._total if self._end is None else self.used + self._end - time.time()

    @property
    def left(self) -> float:
        """For runs."""
        return self.total - self._ending - self.used

    @property
    def left_for_tuning(self) -> float:
        if self.total == math.inf:
            return math.inf
        least, most = self.validation_need
        usual = max(self._span * USUAL_SHARE - self._ending, self._span * USUAL_SHARE / 2)
        return self.left - min(max(usual, min(least, self._span * MOST_SHARE)), most)

    def grant_overtime(self) -> None:
        """For a study that is continued when its time is over: enough for a validation, and none for tuning."""
        extra = min(max(self.used * USUAL_SHARE, 2.0), MOST_OVERTIME)
        self._total, self._since, self._end = self.used + extra, self.used, None

    def for_validation(self) -> Callable[[], float]:
        """Tells the seconds left. There are a few even if the planning of the last race has overrun."""
        floor = self.used + min(self._span * USUAL_SHARE / 2, 1.0)
        return lambda: max(self.left, floor - self.used)

    @property
    def _span(self) -> float:
        return max(0.0, self.total - self._since)

    @property
    def _ending(self) -> float:
        """For the estimates and the report, which take longer the more runs there are."""
        return min(0.14 * self._span, min(3 + 0.004 * self._span, 120.0) * self._slowdown)


class WallBudget(Budget):
    """What the workers can still do before the tuning must end."""

    def __init__(self, clock: Clock, jobs: Callable[[], int], measure: Measure) -> None:
        super().__init__(math.inf, "wall", measure)
        self._clock, self._jobs = clock, jobs

    @property
    def left(self) -> float:
        return self._clock.left_for_tuning * self._jobs()
