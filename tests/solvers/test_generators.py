import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from solvers import generators
from solvers.errors import SolverInputError
from solvers.generators import hidden_assignment, planted, uniform


def test_the_stream_is_splitmix64():
    # The reference implementation's first outputs from the state 0, to which the seed 0 leads.
    assert generators._words(0, 0, 3).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_every_signed_triple_of_distinct_variables_is_equally_likely():
    counts = Counter(map(tuple, uniform(4, 20_000, 3, seed=1)))
    assert {tuple(map(abs, clause)) for clause in counts} == set(itertools.permutations([1, 2, 3, 4], 3))
    assert len(counts) == 24 * 8
    assert chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize("k", [1, 2, 7, 20])
def test_a_clause_may_take_every_variable(k):
    assert all(sorted(map(abs, clause)) == list(range(1, k + 1)) for clause in uniform(k, 50, k, seed=2))


@pytest.mark.parametrize("keep", [(0.1933, 0.1133, 0.08), (0.3, 0.09, 0.027), (0.414, 0.028, 0.503)])
def test_planted_clauses_have_the_asked_numbers_of_true_literals(keep):
    counts = np.zeros(4)
    for seed in range(20):
        formula, hidden = planted(500, 10_000, keep, seed), hidden_assignment(500, seed)
        true = (hidden[np.abs(formula.literals) - 1] == (formula.literals > 0)).reshape(-1, 3).sum(axis=1)
        counts += np.bincount(true)
    weights = np.array(keep) * [3, 3, 1]
    assert counts[0] == 0
    assert chisquare(counts[1:], 200_000 * weights / weights.sum()).pvalue > 0.01


def test_a_formula_depends_on_its_seed_and_not_on_the_slicing(monkeypatch):
    def digests(seed):
        return uniform(50, 200, 3, seed).digest, planted(50, 200, [1, 2, 3], seed).digest

    whole = digests(1)
    monkeypatch.setattr(generators, "_WORDS_AT_ONCE", 29)
    assert digests(1) == whole
    assert not set(digests(2)) & set(whole)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: uniform(2, 5, 3, 1), "at least 3 variables"),
        (lambda: uniform(5, 5, 0, 1), "from 1 to 64"),
        (lambda: uniform(5, -1, 3, 1), "clauses"),
        (lambda: uniform(5, 10**12, 3, 1), "200,000,000 clauses"),
        (lambda: uniform(5, 5, 3, -1), "seed"),
        (lambda: planted(5, 5, [0, 0, 0], 1), "positive"),
        (lambda: planted(5, 5, [1, -1, 1], 1), "from 0 up"),
        (lambda: planted(50, 5, [0] * 39 + [1], 1), "one clause in 1,000"),
    ],
)
def test_impossible_requests_are_refused(make, cause):
    with pytest.raises(SolverInputError, match=cause):
        make()
