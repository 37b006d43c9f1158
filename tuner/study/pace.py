"""Learns from the training runs how long the validation will take."""

import threading

import numpy as np

from tuner.runs import Measure, Outcome, Request, Status
from tuner.search.problem import DEFAULT

MARGIN = 1.5
MARGIN_FOR_ALL = 4.0


class Pace:
    def __init__(self, instances: int, measure: Measure) -> None:
        self._measure = measure
        self._sums = np.zeros((instances + 1, 4))
        """Wall seconds, cost, runs, and runs that no cap cut short: for each instance, and last for the default."""
        self._lock = threading.Lock()

    def add(self, request: Request, outcome: Outcome) -> None:
        whole = outcome.status != Status.UNSOLVED or request.cap >= self._measure.cutoff
        row = outcome.wall, outcome.cost, 1, whole
        with self._lock:
            self._sums[request.instance] += row
            if request.configuration == DEFAULT:
                self._sums[-1] += row

    def need(self, least_blocks: int, most_blocks: int, jobs: int) -> tuple[float, float]:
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
        return float(min(wall / max(whole, 0.25), wall / cost * self._measure.cutoff))
