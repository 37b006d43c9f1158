"""The pick rules, by the frequency of their choices in the real flip loop."""

import itertools

import numpy as np
import pytest

from solvers import Formula
from solvers.engine.axes import PickRule, Start
from solvers.engine.run import Run, assign
from solvers.generators import uniform
from solvers.kernels import slots, sums
from solvers.native.parts import Part, call, inline
from solvers.native.records import I64, Record, record
from solvers.picks.probsat import weights
from solvers.picks.walksat import LEAST_BREAK
from solvers.search import Search

# Balint and Schöning, Table 4: breaks; WalkSAT at noise 0.57; poly; exp.
TABLE_4 = [
    ((0, 0, 0), (0.33, 0.33, 0.33), (0.33, 0.33, 0.33), (0.33, 0.33, 0.33)),
    ((0, 0, 1), (0.5, 0.5, 0), (0.46, 0.46, 0.08), (0.42, 0.42, 0.16)),
    ((0, 1, 1), (1, 0, 0), (0.72, 0.14, 0.14), (0.56, 0.22, 0.22)),
    ((0, 1, 2), (1, 0, 0), (0.79, 0.15, 0.06), (0.64, 0.26, 0.1)),
    ((0, 2, 2), (1, 0, 0), (0.88, 0.06, 0.06), (0.76, 0.12, 0.12)),
    ((1, 1, 1), (0.33, 0.33, 0.33), (0.33, 0.33, 0.33), (0.33, 0.33, 0.33)),
    ((1, 1, 2), (0.4, 0.4, 0.19), (0.42, 0.42, 0.16), (0.42, 0.42, 0.16)),
    ((1, 2, 2), (0.62, 0.19, 0.19), (0.56, 0.22, 0.22), (0.56, 0.22, 0.22)),
    ((1, 2, 3), (0.62, 0.19, 0.19), (0.63, 0.24, 0.13), (0.64, 0.26, 0.1)),
]
GENERAL = sums.kernel(16, 4, False, False)


@record
class Tally(Record):
    flipped: I64


@Part
def _tally_and_clear(state: Tally, run: Run) -> int:
    for variable in range(1, run.variables + 1):
        state.flipped[variable] += run.truth[2 * variable]
        assign(run, variable, 0)
    return 0


@pytest.fixture
def shares(recipe_of):
    def measure(breaks, name, kernel=None, extra=(), **params):
        """How often each variable of the first clause is the first flip from the all-false assignment."""
        fresh, width = itertools.count(10), len(breaks)
        clauses = [list(range(1, width + 1)), *extra]
        clauses += [[-v, next(fresh), next(fresh)] for v, count in enumerate(breaks, 1) for _ in range(count)]
        formula = Formula.from_clauses(clauses)
        state = Tally()
        state.allocate(flipped=formula.variables + 1)
        recipe = recipe_of(formula, name, **params)._replace(start=Start(_tally_and_clear, state))
        search = Search(formula, recipe, 1, False, kernel)
        _one_flip_tries(search._run, 60_000)
        counts = state.view("flipped", width + 1)[1:]
        return counts / counts.sum()

    return measure


@Part
def _one_flip_tries(run: Run, tries: int) -> int:
    for _ in range(tries):
        call(run.start, run.start_state, run)
        run.pending_count = call(run.load, run, 0)
        call(run.walk, run, 1)
    return tries


@pytest.mark.parametrize("kernel", [slots.KERNEL, GENERAL], ids=["three", "any"])
@pytest.mark.parametrize(("breaks", "walksat", "poly", "exp"), TABLE_4)
def test_table_4(shares, kernel, breaks, walksat, poly, exp):
    assert shares(breaks, "walksat", kernel, p1=0.57) == pytest.approx(walksat, abs=0.013)
    assert shares(breaks, "probsat", kernel, function="poly", cb=2.38) == pytest.approx(poly, abs=0.013)
    assert shares(breaks, "probsat", kernel, function="exp", cb=2.5) == pytest.approx(exp, abs=0.013)


@pytest.mark.parametrize(("breaks", "walksat"), [row[:2] for row in TABLE_4])
def test_separated_non_caching_picks_as_walksat_does(shares, breaks, walksat):
    assert shares(breaks, "walksnc", p1=0.57) == pytest.approx(walksat, abs=0.013)


@pytest.mark.parametrize(("p0", "p1"), [(0.3, 0.6), (0.6, 0.3), (1, 0), (0, 1)])
def test_each_noise_applies_to_its_own_case(shares, p0, p1):
    for breaks, noise in (((2, 0, 1), p0), ((2, 1, 3), p1)):
        expected = [noise / 3, 1 - 2 * noise / 3, noise / 3]
        assert shares(breaks, "walksat", p0=p0, p1=p1) == pytest.approx(expected, abs=0.008)


def test_ties_in_a_long_clause_are_fair(shares):
    assert shares((1, 2, 1, 1, 3, 1), "walksat", GENERAL, p1=0) == pytest.approx(
        [0.25, 0, 0.25, 0.25, 0, 0.25], abs=0.008
    )


@pytest.mark.parametrize(
    ("params", "weight"),
    [
        ({"function": "exp", "cb": 3.6, "cm": 0.5}, lambda make, broken: 0.5**make / 3.6**broken),
        ({"function": "poly", "cb": 3.1, "cm": -0.8, "eps": 2}, lambda make, broken: make**-0.8 / (2 + broken) ** 3.1),
    ],
)
def test_make_enters_the_weight(shares, params, weight):
    """Variable 1 also makes the clause (1, 4, 5), in which it is drawn half of the time."""
    first = np.array([weight(2, 1), weight(1, 1), weight(1, 2)])
    expected = first / first.sum()
    expected[0] += weight(2, 1) / (weight(2, 1) + 2 * weight(1, 0))
    measured = shares((1, 1, 2), "probsat", extra=[[1, 4, 5]], **params)
    assert measured == pytest.approx(expected / expected.sum(), abs=0.01)


def test_the_textbook_rule_counts_make_and_has_no_free_flips(shares):
    assert list(shares((2, 1, 1), "walksat-textbook", extra=[[1, 2, 3]] * 2 + [[1, 4, 5]] * 2, p=0)) == [1, 0, 0]
    assert shares((0, 1, 1), "walksat-textbook", p=0.6) == pytest.approx([0.6, 0.2, 0.2], abs=0.008)


def test_weights_stay_positive_and_finite_at_the_ends_of_their_domains():
    for function, cb, cm, eps in itertools.product(("exp", "poly"), (1e-9, 100), (1e-9, 100), (0.001, 1000)):
        by_break, by_make = weights(function, cb, cm, eps, max_degree=5000).tables
        assert by_break.min() * by_make.min() > 1e-300
        assert by_break.max() * by_make.max() < 1e290


def test_an_eighth_of_walksats_flips_break_nothing(recipe_of):
    """A plain implementation of WalkSAT/SKC counts 12.5% on this formula. Liu's Table 2 has 9.8% on 3-SAT."""

    def counting(kernel):
        pick, breaks = LEAST_BREAK.build(kernel), kernel.breaks

        @inline
        def count_free(run, first, end, bits):
            literal, probe = pick(run, first, end, bits)
            run.sums[0] += breaks(probe) == 0
            return literal, probe

        return count_free

    formula = uniform(10_000, 42_000, 3, seed=1)
    search = Search(formula, recipe_of(formula, "walksat")._replace(rule=PickRule("counting", counting)), 1, False)
    search.advance(1e6)
    free = search._run.view("sums", 1)
    free[0] = 0
    search.advance(3e6)
    assert free[0] / 2e6 == pytest.approx(0.125, abs=0.005)
