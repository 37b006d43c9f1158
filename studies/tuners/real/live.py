"""The solver itself, with the methods of its surrogate."""

import statistics
from collections.abc import Sequence

import numpy as np

from studies.tuners.real.problems import TEST, Problem
from studies.tuners.task import PAR
from tuner.runs import Configuration

TEST_SEED = 1_900_000_000
FAILED_QUALITY = 10**8
"""What a run without a tour scores. It is longer than any tour."""


class Live:
    def __init__(self, problem: Problem, rounds: int = 1) -> None:
        """`rounds` is the number of seeds for each test instance."""
        self.problem, self.rounds = problem, rounds
        # A tuner would take a missing or unfit solver for a configuration that fails.
        if problem.solve(problem.changed({}), 0, TEST_SEED, problem.cutoff).failed:
            raise RuntimeError(f"{problem.name} fails with its default. Install the version that its space names.")

    def run(self, params: Configuration, instance: int, seed: int, limit: float) -> float | None:
        """Microseconds or a quality. None if the limit was reached, or if a timed run failed."""
        if self.problem.quality:
            return self.problem.solve(params, instance, seed, self.problem.cutoff).answer or FAILED_QUALITY
        report = self.problem.solve(params, instance, seed, limit / 1e6)
        return None if report.answer is None or report.seconds * 1e6 > limit else report.seconds * 1e6

    def scores(self, configurations: Sequence[Configuration]) -> list[float]:
        """PAR10 or mean quality on the test instances. They run side by side, so that a slow minute hits them alike."""
        costs: list[list[float]] = [[] for _ in configurations]
        rng = np.random.default_rng(0)
        for seed, instance in enumerate(list(TEST) * self.rounds, TEST_SEED):
            for place in rng.permutation(len(configurations)):
                costs[place].append(self._score(configurations[place], instance, seed, PAR))
        return list(map(statistics.fmean, costs))

    def mean_costs(self, instances: Sequence[int]) -> list[float]:
        """Of the default, from one run each."""
        return [self._score(self.problem.changed({}), instance, TEST_SEED, 1) for instance in instances]

    def _score(self, params: Configuration, instance: int, seed: int, penalty: int) -> float:
        cutoff = self.problem.cutoff * 1e6
        return self.run(params, instance, seed, cutoff) or penalty * cutoff
