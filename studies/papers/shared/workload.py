"""The formulas that a part of a study runs on, and how much it spends there."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from solvers import Formula
from tuner.instances import Split, load_split
from tuner.instances.recipe import Recipe, find_recipe
from tuner.sat.sets import generate

SETS = Path(__file__).parents[1] / "sets"


@dataclass(frozen=True)
class Workload:
    name: str
    """A recipe in sets/, or a bundled set."""
    cutoff: float = 0
    """In steps, or in CPU seconds for a timed part."""
    runs: int = 1
    """Of each contender on each formula."""
    budget: float = 0
    """The steps of one race."""

    @property
    def recipe(self) -> Recipe:
        own = SETS / f"{self.name}.toml"
        return find_recipe(str(own) if own.exists() else self.name)

    @property
    def split(self) -> Split:
        return _split(self.recipe.path)

    def test_formulas(self) -> list[Formula]:
        recipe = self.recipe
        return [generate(recipe, seed) for seed in recipe.test.seeds]


@cache
def _split(recipe: Path) -> Split:
    return load_split(recipe, kind="cnf")
