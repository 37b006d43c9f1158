import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from solvers import formula as formula_module
from solvers.errors import SolverInputError
from solvers.formula import Formula


def test_clauses_are_kept_as_given():
    clauses = [[1, 1, -1], [3], [1, 1, -1]]
    formula = Formula.from_clauses(clauses, variables=5)
    assert list(formula) == clauses
    assert (formula.variables, formula.clauses, formula.longest_clause, formula.has_empty_clause) == (5, 3, 3, False)
    assert (formula.literals.dtype, formula.offsets.dtype) == (np.int32, np.int64)


def test_no_clause_is_satisfied_and_an_empty_clause_is_not():
    assert Formula.from_clauses([]).satisfied_by([])
    assert not Formula.from_clauses([]).has_empty_clause
    assert not Formula.from_clauses([[1], []]).satisfied_by([True])


@pytest.mark.parametrize("lengths", [(1, 1), (3, 3), (1, 4), (9, 9)])
def test_satisfied_by_agrees_with_the_definition(lengths, monkeypatch):
    monkeypatch.setattr(formula_module, "_SLICE", 2)
    rng = random.Random(1)
    seen = set()
    for _ in range(400):
        clauses = [
            [rng.choice([1, 2, 3, -4]) * rng.choice([1] * 9 + [-1]) for _ in range(rng.randint(*lengths))]
            for _ in range(rng.randint(1, 5))
        ]
        values = [rng.random() < 0.4 for _ in range(4)]
        expected = all(any(values[abs(x) - 1] == (x > 0) for x in clause) for clause in clauses)
        assert Formula.from_clauses(clauses, 4).satisfied_by(np.array(values, np.uint8)) is expected
        seen.add(expected)
    assert seen == {True, False}


def test_the_digest_tells_formulas_apart():
    formulas = [([[1, 2], [3]], 3), ([[1], [2, 3]], 3), ([[1, 2], [-3]], 3), ([[1, 2], [3]], 4), ([[1, 2], [3], []], 3)]
    assert len({Formula.from_clauses(*formula).digest for formula in formulas * 2}) == len(formulas)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Formula.from_clauses([[1, 0]]), "0 is no literal"),
        (lambda: Formula.from_clauses([[1.5]]), "list of integers"),
        (lambda: Formula.from_clauses([1, 2]), "list of integers"),
        (lambda: Formula.from_clauses([[-3]], 2), "Variable 3"),
        (lambda: Formula.from_clauses([[2**40]]), "100,000,000 variables"),
        (lambda: Formula.from_clauses([[1]]).satisfied_by([1, 0]), "2 values"),
        (lambda: Formula(2, np.array([1, 2]), np.array([0, 3])), "offsets"),
        (lambda: Formula(2, np.array([1, 2]), np.array([0, 3, 2])), "decrease"),
        (lambda: Formula(2, np.array([0.5]), np.array([0, 1])), "integers"),
    ],
)
def test_bad_formulas_are_refused(make, cause):
    with pytest.raises(SolverInputError, match=cause):
        make()


def test_derived_things_are_built_once_counted_and_not_pickled():
    formula = Formula.from_clauses([[1, 2]])
    bare = formula.nbytes
    together, built = threading.Barrier(4), []

    def build():
        built.append(formula.derived("inner", lambda: (np.zeros(3, np.uint8), np.zeros(4, np.uint8))))
        return np.zeros(1000, np.uint8)

    def ask(_):
        together.wait()
        return id(formula.derived("table", build))

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(ask, range(4)))) == len(built) == 1
    assert formula.nbytes == bare + 1007
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy.digest, copy.nbytes) == (formula.digest, bare)
