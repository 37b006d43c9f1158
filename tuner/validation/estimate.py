"""From paired runs to scores, an interval and a verdict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tuner.runs import Measure, Status
from tuner.validation.trials import Trials

Floats = NDArray[np.float64]
Verdict = Literal["better", "same", "worse", "unvalidated"]

RESAMPLES = 4000
FEW_INSTANCES = 6
"""Below this, resampling instances says nothing. Seeds are resampled, and the interval holds for these alone."""


@dataclass(frozen=True)
class Score:
    objective: float
    """PAR over the instances, or the mean quality as the target reports it."""
    solved: float
    """The share of runs, with every instance weighted alike."""
    seconds: float
    """Mean CPU time of a run."""
    failed: int


@dataclass(frozen=True)
class Comparison:
    gain: float
    """The baseline's PAR over the challenger's. For quality, by how much the challenger's mean is better."""
    interval: tuple[float, float]
    verdict: Verdict


class Estimates:
    """Columns follow `trials.configurations`."""

    def __init__(self, trials: Trials, measure: Measure) -> None:
        self._measure = measure
        self._outcomes = trials.outcomes
        self.instances, self._group, self._counts = np.unique(trials.instances, return_inverse=True, return_counts=True)
        self._status = np.array([[outcome.status for outcome in row] for row in trials.outcomes])
        answers = np.array([[outcome.answer for outcome in row] for row in trials.outcomes])
        satisfiable = np.bincount(self._group, (answers == "sat").any(axis=1)) > 0
        self._status[(answers == "unsat") & satisfiable[self._group, None]] = Status.WRONG
        scores = np.array([[measure.score(outcome) for outcome in row] for row in trials.outcomes])
        if measure.cost == "quality":
            self._scores = self._with_failures_last(scores)
        else:
            self._scores = np.where(self._status == Status.SOLVED, scores, measure.par * measure.cutoff)
        self.by_instance = self._means(self._scores)
        """Lower is better."""
        self._solved = self._means((self._status == Status.SOLVED).astype(float))
        self.unsolved: list[int] = self.instances[~self._solved.any(axis=1)].tolist()

    def _means(self, values: Floats) -> Floats:
        return np.stack([np.bincount(self._group, column) / self._counts for column in values.T], axis=1)

    def _with_failures_last(self, scores: Floats) -> Floats:
        """A run without a quality counts as the instance's worst, and then its range (or a tenth) worse again."""
        for group in np.unique(self._group[~np.isfinite(scores).all(axis=1)]):
            rows = scores[self._group == group]
            good = rows[np.isfinite(rows)]
            worst = good.max() + (max(np.ptp(good), abs(good.max()) / 10) or 1.0) if good.size else 0.0
            scores[self._group == group] = np.where(np.isfinite(rows), rows, worst)
        return scores

    def score(self, column: int) -> Score:
        seconds = self._means(np.array([[row[column].seconds] for row in self._outcomes]))
        return Score(
            objective=float(self.by_instance[:, column].mean()) * (-1 if self._measure.maximize else 1),
            solved=float(self._solved[:, column].mean()),
            seconds=float(seconds.mean()),
            failed=int((self._status[:, column] >= Status.FAILED).sum()),
        )

    def compare(self, challenger: int, baseline: int, confidence: float = 0.95) -> Comparison:
        """The interval comes from a bootstrap that draws random halves of the instances.

        That inverts a sign-flip test, so two equal configurations differ only as often as `confidence` allows. Drawing
        with replacement errs twice as often where a few hard instances decide the mean.
        """
        columns = [challenger, baseline]
        estimate = float(self._gain(self.by_instance[:, columns].mean(axis=0)))
        gains = self._gain(self._resample(columns))
        low, high = np.quantile(gains, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
        verdict: Verdict = "better" if low > 1e-12 else "worse" if high < -1e-12 else "same"
        if challenger != baseline and (self._status[:, challenger] == Status.WRONG).any():
            verdict = "worse"
        if self._measure.cost == "quality":
            return Comparison(estimate, (low, high), verdict)
        gain, low, high = np.exp(np.clip([estimate, low, high], -300, 300)).tolist()
        return Comparison(gain, (low, high), verdict)

    def _gain(self, means: Floats) -> Floats:
        if self._measure.cost != "quality":
            means = np.log(means + 1e-12 * self._measure.cutoff)  # trivial instances cost nothing at all
        return np.asarray(means[..., 1] - means[..., 0])

    def _resample(self, columns: list[int]) -> Floats:
        """The objectives on each random half."""
        if len(self.instances) >= FEW_INSTANCES:
            values, weights = self.by_instance[:, columns], np.ones(len(self.instances))
        else:
            values, weights = self._scores[:, columns], 1 / self._counts[self._group]
        rng, terms = np.random.default_rng(0), np.column_stack([values * weights[:, None], weights])
        parts = 1 + len(terms) // 500
        sums = np.vstack([(rng.random((RESAMPLES // parts, len(terms))) < 0.5) @ terms for _ in range(parts)])
        sums = sums[sums[:, 2] > 0]
        return np.asarray(sums[:, :2] / sums[:, 2:])
