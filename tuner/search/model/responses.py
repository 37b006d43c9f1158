"""Puts single runs on the scale of the sparse model, on which 0.1 is about a tenth of the cost."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from tuner.costs import Cost
from tuner.costs.base import HEADROOM
from tuner.runs import DEFAULT, Status
from tuner.search.evidence import Table
from tuner.search.problem import Floats

FAILURE = 1.0
"""A failed run is at least this much worse than the usual one on its instance."""
UNIT_RUNS, UNIT_QUANTILE, UNIT_EFFECT = 40, 0.35, 0.4
"""A quality's unit is a smallish difference from the default among the first runs. It counts as about this effect."""
GAIN_KNEE = 4.0
"""Losses count logarithmically beyond one unit, and gains only beyond so many, so that they still add up."""
AWFUL = 1.2
"""A quality that is worse than this, ten units, only tells that much."""


class Responses(ABC):
    values: Floats
    censored: NDArray[np.bool_]

    @abstractmethod
    def in_units(self, levels: Floats, loadings: Floats, noise: float, effects: Floats) -> Floats:
        """The mean cost for each effect, on the instances that were run, which have these levels and loadings."""


class LogLengths(Responses):
    def __init__(self, runs: Table) -> None:
        costs, failed = runs["cost"], runs["status"] >= Status.FAILED
        least = 1e-3 * float(np.median(costs[costs > 0])) if costs.any() else 1e-3
        self.values, self.censored = np.log(np.maximum(costs, least)), runs["status"] != Status.SOLVED
        self.values[failed] = _medians(runs, self.values, ~failed)[failed] + FAILURE

    def in_units(self, levels: Floats, loadings: Floats, noise: float, effects: Floats) -> Floats:
        return np.asarray(np.exp(levels + np.multiply.outer(effects, loadings) + noise**2 / 2).mean(axis=-1))


class Differences(Responses):
    """A quality, less the default's on that instance."""

    def __init__(self, runs: Table, cost: Cost) -> None:
        good, default = runs["status"] == Status.SOLVED, runs["configuration"] == DEFAULT
        self._sign = -1.0 if cost.maximize else 1.0
        values = self._sign * runs["cost"] * HEADROOM
        paired = np.isin(runs["instance"], runs["instance"][good & default])
        reference = _medians(runs, values, good & (default | ~paired))
        gaps = np.where(good, values - reference, 0.0)
        scale = np.abs(reference) if _grow_with(reference, gaps) else np.ones(len(runs))
        with np.errstate(over="ignore"):
            gaps = np.nan_to_num(gaps / scale)
            sizes = np.abs(gaps[(gaps != 0) & ~default][:UNIT_RUNS])
            unit = float(np.quantile(sizes, UNIT_QUANTILE)) if len(sizes) else 0.0
            gaps = np.clip(gaps / (unit or 1.0), -1e6, 1e6)
        knee = np.where(gaps < 0, GAIN_KNEE, 1.0)
        scaled = UNIT_EFFECT * knee * np.arcsinh(gaps / knee)
        self.censored = ~good | (scaled > AWFUL)
        self.values = np.where(self.censored, AWFUL, scaled)
        first = np.unique(runs["instance"], return_index=True)[1]
        self._reference, self._steps = reference[first], unit * scale[first]

    def in_units(self, levels: Floats, loadings: Floats, noise: float, effects: Floats) -> Floats:
        scaled = np.add.outer(effects, levels) / UNIT_EFFECT
        knee = np.where(scaled < 0, GAIN_KNEE, 1.0)
        gaps = knee * np.sinh(np.clip(scaled / knee, -50, 50))
        with np.errstate(over="ignore"):
            return np.asarray(np.nan_to_num(self._sign * (self._reference + self._steps * gaps).mean(-1) / HEADROOM))


def _grow_with(reference: Floats, gaps: Floats) -> bool:
    """Whether differences are more alike as shares of their instance's level, as those of tour lengths are."""
    if not reference.all() or not gaps.any():
        return False
    sizes = np.log(np.abs(gaps[gaps != 0]))
    return bool((sizes - np.log(np.abs(reference[gaps != 0]))).std() < sizes.std())


def _medians(runs: Table, values: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """For each run, the median of the chosen values on its instance. Where there is none, that of all chosen."""
    medians = np.full(len(runs), np.median(values[chosen]) if chosen.any() else 0.0)
    for instance in np.unique(runs["instance"][chosen]):
        own = runs["instance"] == instance
        medians[own] = np.median(values[own & chosen])
    return medians
