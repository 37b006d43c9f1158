"""Each real solver with its space, its instances and its cutoff."""

import math
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from studies.tuners.real import instances, solvers
from studies.tuners.real.solvers import Report
from tuner.runs import Configuration, Value
from tuner.space import Space, load_space

SPACES = Path(__file__).parent / "spaces"
TRAIN = range(40)
TEST = range(40, 80)
INSTANCES = 80
"""An instance's number is the seed of its generator."""


@dataclass(frozen=True)
class Problem:
    name: str
    solver: Callable[[Space, Configuration, Path, int, float], Report]
    generator: Callable[[int], str]
    suffix: str
    cutoff: float
    """In seconds."""
    quality: bool = False
    """Whether the answer is the cost. Otherwise the CPU time is."""
    held_out: bool = False

    @property
    def space_path(self) -> Path:
        return SPACES / f"{self.name}.toml"

    @cached_property
    def space(self) -> Space:
        return load_space(self.space_path)

    @cached_property
    def defaults(self) -> Configuration:
        """Of all parameters, also of those that the default leaves inactive."""
        cases = {parameter.name: parameter.cases[0] for parameter in self.space.parameters}
        return {name: case.default for name, case in cases.items() if case.default is not None}

    def changes(self, params: Configuration) -> Configuration:
        """The active parameters that are not at their own default."""
        return {name: value for name, value in params.items() if not _same(value, self.defaults[name])}

    def changed(self, changes: Mapping[str, Value]) -> Configuration:
        """The default with these changes, less those that are inactive then."""
        return self.space.validate({**self.defaults, **changes}, drop_inactive=True)

    def solve(self, params: Configuration, instance: int, seed: int, limit: float) -> Report:
        with tempfile.NamedTemporaryFile("w", suffix=self.suffix) as file:
            print(self.generator(instance), end="", file=file, flush=True)
            return self.solver(self.space, params, Path(file.name), seed, limit)


def _same(value: Value, default: Value) -> bool:
    """A peer that keeps a real on a scale of its own gives the default back with a rounding error."""
    if isinstance(value, float) and isinstance(default, float):
        return math.isclose(value, default, rel_tol=1e-6)
    return value == default


PROBLEMS = {
    problem.name: problem
    for problem in (
        Problem("highs", solvers.highs, instances.auction, ".lp", cutoff=2.0),
        Problem("cadical", solvers.cadical, instances.formula, ".cnf", cutoff=1.0),
        Problem("acotsp", solvers.acotsp, instances.cities, ".tsp", cutoff=2.0, quality=True),
        Problem("scip", solvers.scip, instances.knapsack, ".lp", cutoff=2.0),
        Problem("cpsat", solvers.cpsat, instances.job_shop, ".txt", cutoff=1.0, held_out=True),
    )
}
