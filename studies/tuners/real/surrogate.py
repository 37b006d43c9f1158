"""A stand-in for a solver, fitted to its recorded runs.

The logarithm of a run's cost is its instance's level, plus a forest's prediction, plus noise. For a quality, the cost
in this sense is the excess over the best recorded answer.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special

from studies.tuners.real import forest
from studies.tuners.real.encoding import Encoding
from studies.tuners.real.forest import Flags, Floats
from studies.tuners.real.influence import influence
from studies.tuners.real.problems import INSTANCES, TEST, Problem
from studies.tuners.real.records import Record
from studies.tuners.task import PAR
from tuner.runs import Configuration

LEAST_EXCESS = 0.002
"""It is added to an excess, which keeps the logarithm finite."""
REFERENCE_WINDOW = 5
MEDIAN_DIFFERENCE = 0.954
"""Of two standard normal numbers."""
QUANTILES = 200
LEAST_SIZE = 0.4
"""Of the noise anywhere, as a share of its mean size."""
LEAST_INFLUENCE = 0.03
"""A parameter that alters fewer runs than this has no effect."""
FEATURE_CUTS = np.arange(1, 8) / 8


def slowness(records: Sequence[Record]) -> Floats:
    """How slow the machine was at each record: the median of the reference runs around it, over that of all."""
    places = [place for place, record in enumerate(records) if record.source == "reference"]
    times = np.array([records[place].microseconds for place in places], float)
    return np.interp(range(len(records)), places, ndimage.median_filter(times, REFERENCE_WINDOW) / np.median(times))


class Surrogate:
    def __init__(self, problem: Problem, records: Sequence[Record], kept: Flags | None = None) -> None:
        """`kept` says which records the forest may see."""
        if {each.instance for each in records if each.source == "default"} != set(range(INSTANCES)):
            raise ValueError(f"{problem.name} has too few recorded runs. Record more.")
        self.problem = problem
        self.influence = dict.fromkeys(problem.defaults, 1.0) | ({} if problem.quality else influence(records))
        self._encode = Encoding(problem, [name for name, chance in self.influence.items() if chance >= LEAST_INFLUENCE])
        instances = np.array([each.instance for each in records])
        sources = np.array([each.source for each in records])
        answers = np.array([np.inf if each.answer is None else each.answer for each in records])
        self.censored = np.isinf(answers)
        self._best = np.array([answers[instances == instance].min() for instance in range(INSTANCES)])
        self.logs = self._logs(records, answers / self._best[instances] - 1)
        default = [(sources == "default") & (instances == instance) for instance in range(INSTANCES)]
        self.levels = np.array([self.logs[rows].mean() for rows in default])
        work = np.log1p([each.work for each in records])
        features = [self.levels, np.array([work[rows].mean() for rows in default]) - self.levels]
        self._instances = np.hstack([f[:, None] > np.quantile(f, FEATURE_CUTS) for f in features])

        rows = (sources != "reference") & (True if kept is None else kept)
        self.table = np.hstack([[self._encode(each.changes) for each in records], self._instances[instances]])
        table, censored = self.table[rows], self.censored[rows]
        effects = (self.logs - self.levels[instances])[rows]
        weights = np.ones(len(effects))
        for _ in range(2):  # The second fit gives less weight to the runs that the first found noisy.
            self.effect = forest.fit(table, effects, weights, censored)
            left = forest.residuals(effects, self.effect.predict(table), censored)
            self._size = forest.fit(table, np.abs(left), weights, np.zeros_like(censored))
            self._least_size = LEAST_SIZE * np.abs(left).mean()
            sizes = np.maximum(self._size.predict(table), self._least_size)
            weights = np.minimum(np.median(sizes) / sizes, 1) ** 2
        shape = np.quantile((left / sizes)[~censored], (np.arange(QUANTILES) + 0.5) / QUANTILES)
        self.noise, self._spread_over_size = shape / shape.std(), shape.std()

        reference = self.logs[sources == "reference"]
        self.jitter = 0.0 if problem.quality else float(np.median(np.abs(np.diff(reference)))) / MEDIAN_DIFFERENCE

    def costs(self, params: Configuration, instances: Sequence[int]) -> Floats:
        """For each instance, equally likely costs: microseconds without a cutoff, or qualities."""
        centres, spreads = self._predict(params, instances)
        return self._cost(centres[:, None] + spreads[:, None] * self.noise, self._best[list(instances), None])

    def run(self, params: Configuration, instance: int, seed: int, limit: float) -> float | None:
        """As with the solver, a change that does not alter a run leaves it its luck, but not its timing."""
        changes = sorted(self.problem.changes(params).items())
        altering = [change for change in changes if _uniform(instance, seed, change[0]) < self.influence[change[0]]]
        (centre,), (spread,) = self._predict(params, [instance])
        luck = self.noise[int(QUANTILES * _uniform("luck", instance, seed, altering))]
        timing = special.ndtri(_uniform("timing", instance, seed, changes))
        jitter = min(self.jitter, spread)
        cost = self._cost(centre + np.sqrt(spread**2 - jitter**2) * luck + jitter * timing, self._best[instance])
        return float(cost) if self.problem.quality or cost <= limit else None

    def scores(self, configurations: Sequence[Configuration]) -> list[float]:
        """The expected PAR10 or quality on the test instances."""
        cutoff = np.inf if self.problem.quality else self.problem.cutoff * 1e6
        everyone = (self.costs(params, TEST) for params in configurations)
        return [float(np.where(costs <= cutoff, costs, PAR * cutoff).mean()) for costs in everyone]

    def mean_costs(self, instances: Sequence[int]) -> list[float]:
        """Of the default."""
        return self.costs(self.problem.changed({}), instances).mean(axis=1).tolist()

    def spreads(self, table: Flags) -> Floats:
        """The standard deviation of the noise."""
        return np.maximum(self._size.predict(table), self._least_size) * self._spread_over_size

    def _predict(self, params: Configuration, instances: Sequence[int]) -> tuple[Floats, Floats]:
        answers = np.tile(self._encode(self.problem.changes(params)), (len(instances), 1))
        table = np.hstack([answers, self._instances[list(instances)]])
        return self.levels[list(instances)] + self.effect.predict(table), self.spreads(table)

    def _cost(self, logs: Floats, best: Floats) -> Floats:
        return best * (1 + np.exp(logs) - LEAST_EXCESS) if self.problem.quality else np.exp(logs)

    def _logs(self, records: Sequence[Record], excess: Floats) -> Floats:
        if not self.problem.quality:
            failed = [each.failed for each in records]
            times = np.where(failed, self.problem.cutoff * 1e6, [each.microseconds for each in records])
            return np.log(times / slowness(records))
        return np.log(np.where(self.censored, 1, excess) + LEAST_EXCESS)


def _uniform(*key: object) -> float:
    """A number between 0 and 1 that depends on the key alone."""
    return (int.from_bytes(hashlib.blake2b(repr(key).encode(), digest_size=6).digest()) + 0.5) / 2**48
