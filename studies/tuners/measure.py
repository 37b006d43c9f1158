"""The runs that a peer spends, and the score of a choice."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.solver import Solver
from studies.tuners.scenarios import Scenario
from studies.tuners.task import PAR, Task
from tuner.runs import Configuration

FIRST_TEST_SEED = 2**40
"""Above every seed that a tuner draws."""
LEAST_ROUNDS = 4


class Choice(NamedTuple):
    """What a tuner returns."""

    params: Configuration
    steps: int
    runs: int
    note: str = ""


class Score(NamedTuple):
    par10: float
    noise: float
    """Its standard error over seeds, as a share of it."""


@dataclass
class Meter:
    """Does a peer's runs on the training instances, and counts what they cost."""

    scenario: Task
    budget: int
    steps: int = 0
    runs: int = 0

    @property
    def exhausted(self) -> bool:
        return self.steps >= self.budget

    def run(self, params: Configuration, instance: int, seed: int, cap: float = math.inf) -> tuple[int, int]:
        """The steps used, and the run's PAR10 or quality. A run that a cap stops counts as unsolved."""
        limit = max(1, math.ceil(min(cap, self.scenario.cutoff)))
        steps, cost = self.scenario.solve(params, instance, seed, limit)
        self.steps += steps
        self.runs += 1
        return steps, cost

    def choice(self, params: Configuration, note: str = "") -> Choice:
        return Choice(self.scenario.space.validate(params), self.steps, self.runs, note)


def score(scenario: Scenario, params: Configuration) -> Score:
    """PAR10 over whole rounds of the test instances. All configurations get the same seeds."""
    solver, cutoff, count = Solver(scenario.solver, params), scenario.cutoff, len(scenario.test)
    rounds: list[list[int]] = []
    steps = 0
    while steps < scenario.score_steps or len(rounds) < LEAST_ROUNDS:
        first = FIRST_TEST_SEED + len(rounds) * count
        answers = [solver.solve(formula, seed, cutoff) for seed, formula in enumerate(scenario.test, first)]
        steps += sum(max(1, answer.steps) for answer in answers)
        rounds.append([PAR * cutoff if answer.values is None else answer.steps for answer in answers])
    costs = np.array(rounds, float)
    error = math.sqrt(costs.var(axis=0, ddof=1).mean() / costs.size)
    return Score(float(costs.mean()), error / float(costs.mean()))
