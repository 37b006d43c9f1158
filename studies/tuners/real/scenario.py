"""A real solver or its surrogate, as a task for the tuners."""

import math
import statistics
from collections.abc import Sequence
from functools import cached_property

from studies.tuners.real.live import Live
from studies.tuners.real.problems import TRAIN
from studies.tuners.real.solvers import TOUR_SECONDS
from studies.tuners.real.surrogate import Surrogate
from studies.tuners.task import PAR
from tuner.runs import Configuration


class Scenario:
    train = TRAIN

    def __init__(self, target: Live | Surrogate) -> None:
        self.target, self.problem = target, target.problem
        self.space, self.quality = self.problem.space, self.problem.quality
        self.cutoff = round(1e6 * (TOUR_SECONDS if self.quality else self.problem.cutoff))
        self.visits: list[Configuration] = []
        """The configuration of each run so far."""

    @cached_property
    def _default_costs(self) -> list[float]:
        return self.target.mean_costs(TRAIN)

    @property
    def default_run(self) -> int:
        """The mean steps of the default on the training instances, which is the unit of budgets."""
        return self.cutoff if self.quality else round(statistics.fmean(self._default_costs))

    def default(self, repeat: int) -> Configuration:
        return self.problem.changed({})

    def features(self) -> list[list[float]]:
        return [[math.log(cost)] for cost in self._default_costs]

    def solve(self, params: Configuration, instance: int, seed: int, limit: int) -> tuple[int, int]:
        self.visits.append(params)
        cost = self.target.run(params, instance, seed, limit)
        if cost is None:
            return limit, PAR * self.cutoff
        return self.cutoff if self.quality else math.ceil(cost), math.ceil(cost)

    def gains(self, choices: Sequence[Configuration]) -> list[float]:
        """The default's score on the test instances over each choice's. The default itself gains exactly 1."""
        distinct = [self.default(0)]
        for params in choices:
            if params not in distinct:
                distinct.append(params)
        scores = self.target.scores(distinct) if len(distinct) > 1 else [1.0]
        return [scores[0] / scores[distinct.index(params)] for params in choices]
