"""What is tuned, on which formulas, and with how many steps."""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from solvers.formula import Formula
from solvers.solver import Solver
from studies.tuners.task import PAR
from tuner.bundled import bundled
from tuner.instances.recipe import Recipe, read_recipe
from tuner.runs import Configuration
from tuner.sat.sets import generate
from tuner.space import Space, load_space

SETS = Path(__file__).parent / "sets"
PROBES = 5


@dataclass(frozen=True)
class Scenario:
    name: str
    space_name: str
    recipe_path: Path
    budget: int
    """The full budget, in steps."""
    score_steps: int
    """About how many steps go into the score of one configuration."""
    quality = False

    @cached_property
    def space(self) -> Space:
        return load_space(self.space_name)

    @cached_property
    def recipe(self) -> Recipe:
        return read_recipe(self.recipe_path)

    @property
    def solver(self) -> str:
        return self.space.solver or ""

    @property
    def cutoff(self) -> int:
        return int(self.recipe.cutoff or 0)

    @cached_property
    def train(self) -> list[Formula]:
        return [generate(self.recipe, seed) for seed in self.recipe.train.seeds]

    @cached_property
    def test(self) -> list[Formula]:
        return [generate(self.recipe, seed) for seed in self.recipe.test.seeds]

    def default(self, repeat: int) -> Configuration:
        """Where every tuner starts in this repeat: a random point, since the published settings need no tuning."""
        return self.space.sample(np.random.default_rng([repeat, 0xDEFA]))

    def features(self) -> list[list[float]]:
        """The formulas of a set have one size, so only a probe tells them apart."""
        probe = Solver("probsat", {"restart": "luby"})
        return [
            [math.log1p(statistics.fmean(probe.solve(formula, seed, self.cutoff).steps for seed in range(PROBES)))]
            for formula in self.train
        ]

    def solve(self, params: Configuration, instance: int, seed: int, limit: int) -> tuple[int, int]:
        answer = Solver(self.solver, params).solve(self.train[instance], seed, limit)
        steps = max(1, min(answer.steps, limit))
        return steps, PAR * self.cutoff if answer.values is None else steps


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("3sat", "probsat", SETS / "3sat.toml", budget=5_000_000, score_steps=5_000_000),
        Scenario("5sat", "probsat", SETS / "5sat.toml", budget=2_000_000, score_steps=1_500_000),
        Scenario("qhid", "probsat", SETS / "qhid.toml", budget=6_000_000, score_steps=4_000_000),
        Scenario("sls", "sls", SETS / "barthel.toml", budget=5_000_000, score_steps=5_000_000),
        # Unlike the others, its instances differ in hardness by orders of magnitude. It serves the ablation.
        Scenario("3sat250", "probsat", bundled("instances")["3sat250"], budget=30_000_000, score_steps=10_000_000),
    )
}
