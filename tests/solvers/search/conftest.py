import pytest

from solvers import Formula, catalog
from solvers.engine.layout import layout_of
from solvers.generators import planted, uniform
from solvers.recipes import RECIPES


@pytest.fixture(scope="session")
def easy():
    return planted(60, 240, [1, 1, 1], seed=1)


@pytest.fixture(scope="session")
def impossible():
    """Random 3-SAT with all eight clauses over three of its variables."""
    signs = [[a, 2 * b, 3 * c] for a in (1, -1) for b in (1, -1) for c in (1, -1)]
    return Formula.from_clauses([*uniform(80, 340, 3, seed=2), *signs])


@pytest.fixture(scope="session")
def recipe_of():
    def build(formula, name, **params):
        name, values = catalog.resolve(name, formula.longest_clause, catalog.check(name, params))
        return RECIPES[name](layout_of(formula), values)

    return build
