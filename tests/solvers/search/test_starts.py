"""The allocation strategy and the beliefs, by what their parts assign."""

import numpy as np
import pytest

from solvers import Formula, Solver
from solvers.generators import uniform
from solvers.search import Search


@pytest.fixture
def starter(recipe_of):
    class Starter:
        def __init__(self, formula, name, **params):
            self.recipe = recipe_of(formula, name, **params)
            self.search = Search(formula, self.recipe, 1, False)
            self.run = self.search._run
            self.truth = self.run.view("truth", 2 * formula.variables + 2)

        def draw(self):
            assert self.recipe.start.part(self.recipe.start.state or self.run, self.run) == 0
            assert (self.truth[2::2] != self.truth[3::2]).all()
            return self.truth[2::2].copy()

        def fail_with(self, values):
            """The start after a try that ended on these values."""
            self.truth[2::2], self.truth[3::2] = values, 1 - np.asarray(values)
            self.run.view("pending", self.run.clauses)[:] = range(self.run.clauses)
            self.run.pending_count = self.run.clauses
            self.run.tries += 1
            return self.draw()

    return Starter


def test_the_uniform_start_is_fair(starter):
    start = starter(uniform(130, 200, 3, seed=1), "walksat")
    draws = np.array([start.draw() for _ in range(1000)])
    assert np.abs(draws.mean(axis=0) - 0.5).max() < 0.06
    assert np.abs(np.corrcoef(draws.T) - np.eye(130)).max() < 0.16


@pytest.mark.parametrize(("bounds", "share"), [("inclusive", 0.329), ("strict", 0.316)])
def test_a_third_of_the_variables_are_allocated(starter, bounds, share):
    """Fu's Table 1 has 0.3285 at this ratio."""
    start = starter(uniform(30_000, 128_010, 3, seed=1), "walksat-vav", bounds=bounds)
    draws = np.array([start.draw() for _ in range(24)])
    assert (draws.min(axis=0) == draws.max(axis=0)).mean() == pytest.approx(share, abs=0.006)


@pytest.mark.parametrize(
    ("bounds", "expected"), [("inclusive", [1, 1, 0.5, 0, 0, 1]), ("strict", [1, 0.5, 0.5, 0.5, 0, 1])]
)
def test_allocation_follows_the_ratio_of_signs(starter, bounds, expected):
    occurrences = [(3, 1), (2, 1), (1, 1), (1, 2), (0, 1), (1, 0)]
    clauses = [
        [sign * v]
        for v, both in enumerate(occurrences, 1)
        for sign, n in zip((1, -1), both, strict=True)
        for _ in range(n)
    ]
    start = starter(Formula.from_clauses(clauses), "walksat-vav", pad=2, nad=0.5, bounds=bounds)
    assert np.mean([start.draw() for _ in range(600)], axis=0) == pytest.approx(expected, abs=0.07)


UNITS = Formula.from_clauses([[variable] for variable in range(1, 20_001)])


@pytest.mark.parametrize(
    ("name", "params", "chances"),
    [
        ("beta-walksat", {}, [1 / 3, 1 / 4, 2 / 5]),
        ("beta-walksat", {"update": "towards"}, [2 / 3, 3 / 4, 3 / 5]),
        ("beta-walksat", {"prior": 3}, [3 / 7, 3 / 8, 4 / 9]),
        ("all-walksat", {"prior": 0.5}, [1.5 / 2, 2.5 / 3, 2.5 / 4]),
    ],
)
def test_beliefs_after_tries_that_end_true_true_false(starter, name, params, chances):
    start = starter(UNITS, name, **params)
    assert start.draw().mean() == pytest.approx(0.5, abs=0.012)
    drawn = [start.fail_with(np.full(UNITS.variables, value)).mean() for value in (1, 1, 0)]
    assert drawn == pytest.approx(chances, abs=0.012)


@pytest.mark.parametrize("best", [1, 5, 64])
def test_only_the_best_tries_vote(starter, best):
    start, rng, tries = starter(UNITS, "best5-walksat", best=best), np.random.default_rng(best), []
    for share in rng.permutation(70) / 70:
        tries.append((np.arange(UNITS.variables) < share * UNITS.variables).astype(np.uint8))
        drawn = start.fail_with(tries[-1])
        kept = sorted(tries, key=np.count_nonzero)[-best:]
        votes = np.sum(kept, axis=0)
        assert (start.recipe.start.state.view("votes", UNITS.variables + 1)[1:] == votes).all()
        assert drawn.mean() == pytest.approx((1 + votes.mean()) / (2 + len(kept)), abs=0.015)


@pytest.mark.parametrize(
    ("params", "like"),
    [({}, "walksat-ga"), ({"small": 79}, "walksat-vav"), ({"threshold": 4.4}, "walksat-vav")],
)
def test_lg_is_the_ga_on_small_dense_formulas_only(impossible, params, like):
    def outcome(solver):
        answer = solver.solve(impossible, seed=1, steps=50_000)
        return answer.flips, answer.restarts

    assert outcome(Solver("walksat-ga")) != outcome(Solver("walksat-vav"))
    assert outcome(Solver("walksat-lg", params)) == outcome(Solver(like))
