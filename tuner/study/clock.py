"""Shares the time that a study has between tuning, validation and writing the results."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from tuner.costs import Cost
from tuner.runs import DEFAULT, Outcome, Request
from tuner.search.budget import Budget

USUAL_SHARE, MOST_SHARE = 0.2, 0.5
"""Of the time, the part that follows the tuning. It is larger only where slow runs would leave no verdict."""
MOST_OVERTIME = 600.0
MARGIN, MARGIN_FOR_ALL = 1.5, 4.0
"""On the estimated time of the fewest test blocks that give a verdict, and on that of the most."""


class Clock:
    def __init__(
        self, total: float, started: float, earlier: float, since: float = 0.0, end: float | None = None
    ) -> None:
        """`total` is infinite without a wall-clock budget. `earlier` is what the study used before `started`.

        `since` is what it had used when it got this budget, and `end` a `time.time()` at which it must be over.
        """
        self._total, self._zero, self._since, self._end = total, started - earlier, since, end
        self.validation_seconds = (0.0, math.inf)
        """The seconds that the validation needs for a verdict, and the most that it can use."""
        self._slowdown = 1.0
        self._overtime = self._replaying = False

    def note_load(self) -> None:
        """Allow more time for the report on a crowded machine."""
        with suppress(OSError):
            self._slowdown = max(1.0, os.getloadavg()[0] / (os.cpu_count() or 1))

    @property
    def used(self) -> float:
        return time.monotonic() - self._zero

    @property
    def total(self) -> float:
        """The study's seconds in all. A deadline is read from the calendar clock, which runs while a machine sleeps."""
        return self._total if self._end is None else self.used + self._end - time.time()

    @property
    def left(self) -> float:
        """The seconds that are left for runs."""
        return self.total - self._ending - self.used

    @property
    def left_for_tuning(self) -> float:
        if self.total == math.inf:
            return math.inf
        least, most = self.validation_seconds
        usual = max(self._span * USUAL_SHARE - self._ending, self._span * USUAL_SHARE / 2)
        left = (
            0.0
            if self._overtime
            else self.left - min(max(usual, min(least, self._span * MOST_SHARE - self._ending)), most)
        )
        return max(left, 1e-3) if self._replaying else left

    @contextmanager
    def replaying(self) -> Iterator[None]:
        """Keep the tuning open while stored runs are read, since they take no time."""
        self._replaying = True
        try:
            yield
        finally:
            self._replaying = False

    def grant_overtime(self) -> None:
        """Give a study whose time is over enough for a validation, and none for tuning."""
        extra = min(max(self.used * USUAL_SHARE, 2.0), MOST_OVERTIME)
        self._total, self._since, self._end, self._overtime = self.used + extra, self.used, None, True

    def for_validation(self) -> Callable[[], float]:
        """Tells the seconds left. There are a few even if the planning of the last race has overrun."""
        floor = self.used + min(self._span * USUAL_SHARE / 2, 1.0)
        return lambda: max(self.left, floor - self.used)

    @property
    def _span(self) -> float:
        return max(0.0, self.total - self._since)

    @property
    def _ending(self) -> float:
        """The seconds kept for the result and the report, which take longer the more runs there are."""
        return min(0.14 * self._span, min(3 + 0.004 * self._span, 120.0) * self._slowdown)


class WallBudget(Budget):
    """What the workers can still do before the tuning must end."""

    def __init__(self, clock: Clock, jobs: Callable[[], int], cost: Cost) -> None:
        super().__init__(math.inf, "wall", cost)
        self._clock, self._jobs = clock, jobs

    @property
    def _own_left(self) -> float:
        return self._clock.left_for_tuning * self._jobs()

    @property
    def workers(self) -> int:
        return self._jobs()


class RunTimeEstimate:
    """Learns from the training runs how long the validation will take."""

    def __init__(self, instances: int, cost: Cost) -> None:
        self._cost = cost
        self._sums = np.zeros((instances + 1, 4))
        """Wall seconds, cost, runs, and runs that no cap cut short: for each instance, and last for the default."""
        self._lock = threading.Lock()

    def add(self, request: Request, outcome: Outcome) -> None:
        whole = self._cost.ending(outcome.status, request.cap) != "capped"
        row = outcome.wall, outcome.cost * self._cost.is_run_length, 1, whole
        with self._lock:
            self._sums[request.instance] += row
            if request.configuration == DEFAULT:
                self._sums[-1] += row

    def seconds_for(self, least_blocks: int, most_blocks: int, jobs: int) -> tuple[float, float]:
        """The seconds for so many test blocks: with a margin for the least, and with a wide one for the most."""
        with self._lock:
            tried, default = self._sums[:-1][self._sums[:-1, 2] > 0], self._sums[-1].copy()
        if not len(tried):
            return 0.0, np.inf
        # Training prefers cheap instances, while the validation takes all alike.
        even, drawn = np.mean([self._uncapped(row) for row in tried]), self._uncapped(tried.sum(axis=0))
        slower = max(1.0, self._uncapped(default) / drawn) if default[2] and drawn else 1.0
        longest = float(even) * slower
        block = (float(even) + longest) / jobs
        return MARGIN * (least_blocks * block + longest), MARGIN_FOR_ALL * (most_blocks * block + longest)

    def _uncapped(self, sums: np.ndarray) -> float:
        """The mean of exponential run times, of which the capped are censored, but no more than a timeout takes."""
        wall, cost, runs, whole = sums.tolist()
        if whole == runs or cost <= 0:
            return float(wall / runs)
        return float(min(wall / max(whole, 0.25), wall / cost * self._cost.cutoff))
