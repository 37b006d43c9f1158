"""A reported quality: an instance's level, plus its scale times the configuration's effect."""

import numpy as np
from numpy.typing import NDArray

from tuner.runs import DEFAULT, Status
from tuner.search.evidence import Evidence
from tuner.search.model.effects import Effects
from tuner.search.problem import Floats, Integers

SWEEPS = 20
AWFUL = 5.0
"""Warped effects end here, at about 75 usual gaps behind the best."""
OUTLYING = 1000.0
"""A gap that is so many times the smaller ones says nothing of what is usual."""
LARGEST = 1e100
"""In the fit's unit. The square of a much larger value would overflow."""
PENALTY_GAP, MILD_GAP = 1e9, 100.0
"""Values that are so many times all smaller ones are penalties. The fit sees them at the milder distance."""


class QualityEffects(Effects):
    noise_is_known = False

    def __init__(self, evidence: Evidence, dimensions: int) -> None:
        super().__init__(evidence, dimensions)
        cells = evidence.cells
        self._good = self._runs * (cells["status"] == Status.SOLVED)
        self._sign = -1.0 if evidence.problem.cost.maximize else 1.0
        means = _with_mild_penalties(np.where(self._good > 0, self._sign * evidence.means, 0.0))
        # The fit works in a unit near the smaller values, so that it is the same for qualities of any size.
        sizes = np.sort(np.abs(means[means != 0]))
        self._unit = float(sizes[len(sizes) // 10]) if len(sizes) else 1.0
        with np.errstate(over="ignore"):
            self._value = np.clip(means / self._unit, -LARGEST, LARGEST)
        self._fit()
        self._stratify(np.log(self._scale), self._most_strata)
        self._find_sites(self.stratum[self._instance])
        self._shares = np.bincount(self.stratum, self._scale, self.strata) / self._scale.sum()
        good, runs = self._by_site(self._good), self._by_site(self._runs)
        means = _ratio(self._by_site(self._good * self._relative()), good)
        warped = self._warp(means)
        # Otherwise the surrogate would spend itself on how bad the worst are, and let that leak to their neighbours.
        is_default = (self.configurations[self.site_configuration] == DEFAULT) & (good > 0)
        warped = np.minimum(warped, max(AWFUL, warped[is_default].max(initial=0.0) + 1))
        worst = float(warped[good > 0].max(initial=0.0)) + 1
        self.site_effects = (warped * good + worst * (runs - good)) / runs
        # The warp shrinks the noise of poor configurations, but they tend to have more of it.
        self._noise = np.exp(-np.maximum(self.site_effects, 0) / 2)
        self.own = np.bincount(self.site_configuration, self.site_effects * runs) / self.runs

    def _fit(self) -> None:
        """Alternating least squares, in which poor configurations say little about an instance's level."""
        good = self._by_configuration(self._good)
        self._scale = np.ones(self._instances)
        self._best, self._spread = 0.0, 1.0
        effect, trust = np.zeros(len(good)), self._good * self._is_usual()
        for sweep in range(SWEEPS):
            rest = self._value - self._scale[self._instance] * effect[self._configuration]
            self._level = _ratio(self._by_instance(trust * rest), self._by_instance(trust))
            if sweep == 0:
                self._fit_scales(trust)
            effect = _ratio(self._by_configuration(self._good * self._relative()), good)
            if not good.any():
                return
            self._best = float(effect[good > 0].min())
            self._spread = _usual_gap(effect[good > 0] - self._best, 1e-9 * float(np.abs(self._level).max()))
            trust = self._good * np.exp(-2 * self._warp(effect))[self._configuration]

    def _is_usual(self) -> NDArray[np.bool_]:
        """Which cells are not far worse than the best on their instance, as those of a diverging setting are."""
        best = np.full(self._instances, np.inf)
        np.minimum.at(best, self._instance, np.where(self._good > 0, self._value, np.inf))
        best = np.nan_to_num(best, posinf=0.0)[self._instance]
        gaps = (self._value - best) * (self._good > 0)
        return np.asarray(gaps <= np.maximum(np.sinh(AWFUL) * _usual_gap(gaps, 0.0), np.abs(best)))

    def _fit_scales(self, weight: Floats) -> None:
        """Differences may grow with an instance's level, as a tour's length does: find the power at which they do."""
        runs = self._by_instance(weight)
        spread = _ratio(self._by_instance(weight * np.abs(self._value - self._level[self._instance])), runs)
        usable = (spread > 0) & (self._level != 0)
        size = np.log(np.abs(self._level[usable]))
        if len(size) < 2 or np.ptp(size) < 1:
            return
        power = float(np.clip(np.polyfit(size, np.log(spread[usable]), 1)[0], 0, 1))
        self._scale[usable] = np.exp(power * (size - size.mean()))

    def _relative(self) -> Floats:
        return (self._value - self._level[self._instance]) / self._scale[self._instance]

    def _warp(self, effect: Floats) -> Floats:
        """Compress an effect, linearly near the best and logarithmically far from it, to tame awful results."""
        return np.arcsinh((effect - self._best) / self._spread)

    def observations(self, sites: Integers) -> tuple[Floats, Floats]:
        covariance = self._covariance(sites, self._runs, np.ones(len(sites)), prior=1.0)
        return self.site_effects[sites], covariance * np.outer(self._noise[sites], self._noise[sites])

    def move(self, sites: Integers, effects: Floats) -> bool:
        return True  # normal observations are the same wherever the effects lie

    def objective(self, effects: Floats) -> Floats:
        return np.asarray(np.arcsinh(np.sinh(np.clip(effects, -300, 300)) @ self._shares))

    def in_units(self, objective: Floats) -> Floats:
        seen = np.unique(self._instance)
        effect = self._best + self._spread * np.sinh(objective)
        value = self._sign * (self._level[seen].mean() + self._scale[seen].mean() * effect)
        with np.errstate(over="ignore"):
            return np.asarray(np.nan_to_num(value * self._unit))

    def corrected(self, objective: Floats) -> Floats:
        """Add a penalty for failures, so that a configuration cannot borrow the results of working neighbours."""
        return np.asarray(objective + self._failure_share(self._runs - self._good) * (self.site_effects.max() + 1))


def _usual_gap(gaps: Floats, rounding: float) -> float:
    """How far a fairly good result lies behind the best, even if most results are awful."""
    if not len(gaps := gaps[gaps > rounding]):
        return 1.0
    return float(np.quantile(gaps[gaps / OUTLYING <= np.quantile(gaps, 0.15, method="higher")], 0.4))


def _with_mild_penalties(values: Floats) -> Floats:
    """Move huge penalties nearer, in their order, since the other values would be lost in their rounding."""
    sizes = np.unique(np.abs(values[values != 0]))
    for gap in np.flatnonzero(sizes[1:] / PENALTY_GAP > sizes[:-1])[::-1]:
        above = values >= sizes[gap + 1]
        values = np.where(above, values * above / sizes[gap + 1] * sizes[gap] * MILD_GAP, values)
    return values


def _ratio(total: Floats, weight: Floats) -> Floats:
    return np.asarray(np.divide(total, weight, out=np.zeros_like(total), where=weight > 0))
