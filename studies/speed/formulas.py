"""The uniform random formulas that are measured."""

import functools
from pathlib import Path
from typing import NamedTuple

from solvers import Formula, write_dimacs
from solvers.generators import uniform


class Shape(NamedTuple):
    k: int
    variables: int
    ratio: float

    def __str__(self) -> str:
        return f"{self.k}-SAT, {self.variables:,}"

    def file(self, folder: Path) -> Path:
        path = folder / f"{self.k}-{self.variables}.cnf"
        if not path.exists():
            write_dimacs(formula(self), path)
        return path


@functools.lru_cache(maxsize=1)
def formula(shape: Shape) -> Formula:
    return uniform(shape.variables, round(shape.variables * shape.ratio), shape.k, seed=1)


SMALL = Shape(3, 250, 4.26)
MILLION = Shape(3, 1_000_000, 4.2)
PAPER = [Shape(3, 1000, 4.26), Shape(3, 10_000, 4.2), Shape(5, 500, 20), Shape(7, 90, 85)]
