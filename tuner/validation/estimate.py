"""From paired runs to scores, an interval and a verdict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tuner.runs import Measure, Status
from tuner.validation.trials import Trials

Floats = NDArray[np.float64]
Verdict = Literal["better", "same", "worse", "unvalidated"]

RESAMPLES = 2000
FEW_INSTANCES = 5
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
        """A symmetric bootstrap interval, widened by Student's t for small samples.

        The plain percentile interval errs too often where a few hard instances decide the mean.
        """
        columns = [challenger, baseline]
        estimate = float(self._gain(self.by_instance[:, columns].mean(axis=0)))
        means, units = self._resample(columns)
        level = (1 + confidence) / 2
        widening = special.stdtrit(units, level) / special.ndtri(level) * np.sqrt(1 + 1 / units)
        margin = float(np.quantile(np.abs(self._gain(means) - estimate), confidence) * widening)
        low, high = estimate - margin, estimate + margin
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

    def _resample(self, columns: list[int]) -> tuple[Floats, int]:
        """Resampled objectives, and the degrees of freedom behind them."""
        rng = np.random.default_rng(0)
        if len(self.instances) >= FEW_INSTANCES:
            groups = [self.by_instance[:, columns]]
        else:
            groups = [self._scores[self._group == group][:, columns] for group in range(len(self.instances))]
        means = np.zeros((RESAMPLES, 2))
        for group in groups:
            size = len(group)
            for part in np.array_split(np.arange(RESAMPLES), 1 + size // 500):
                means[part] += group[rng.integers(size, size=(len(part), size))].mean(axis=1)
        return means / len(groups), max(1, sum(len(group) - 1 for group in groups))
