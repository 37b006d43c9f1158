import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from solvers import Formula, Solver, write_dimacs
from solvers.generators import planted, uniform
from tuner.costs import Quality, Steps, Time
from tuner.errors import InputError
from tuner.execution.evaluator import evaluate
from tuner.instances import load_split
from tuner.runs import Run, Status
from tuner.sat import catalog
from tuner.sat.target import BuiltinTarget
from tuner.targets.cache import FormulaCache

EASY = planted(60, 240, [1, 1, 1], seed=1)
CONTRADICTION = Formula.from_clauses([[1], [-1], [2], [-2], [1, 2, 3]])


@pytest.fixture
def instance(tmp_path):
    def of(formula):
        write_dimacs(formula, path := tmp_path / formula.digest)
        return load_split([path], kind="cnf").train[0]

    return of


def run(cost, instance, params=None, limit=None, stop=None):
    request = Run(params or {}, instance, 5, limit or cost.cutoff)
    return evaluate(BuiltinTarget("probsat", cost), cost, request, stop or threading.Event())


def test_steps_are_the_solvers_own_and_a_cap_cuts_them(instance):
    steps = Solver("probsat", {"cb": 2.0}).solve(EASY, seed=5).steps
    cost = Steps(1e6)
    outcome = run(cost, instance(EASY), {"cb": 2.0}, limit=steps)
    assert (outcome.status, outcome.cost, outcome.steps, outcome.answer) == (Status.SOLVED, steps, steps, "sat")
    outcome = run(cost, instance(EASY), {"cb": 2.0}, limit=steps - 1)
    assert (outcome.status, outcome.cost, outcome.answer) == (Status.UNSOLVED, steps - 1, "")


def test_time_is_the_cost_and_the_limit(instance):
    outcome = run(Time(60), instance(EASY))
    assert (outcome.status, outcome.cost) == (Status.SOLVED, outcome.seconds)
    outcome = run(Time(0.01), instance(CONTRADICTION))
    assert (outcome.status, outcome.cost) == (Status.UNSOLVED, 0.01)


@pytest.mark.parametrize("cost", [Quality(1e5), Quality(0.05, "seconds")])
def test_quality_is_the_fewest_unsatisfied_clauses(instance, cost):
    assert run(cost, instance(CONTRADICTION))[:2] == (Status.SOLVED, 2)
    assert run(cost, instance(EASY))[:2] == (Status.SOLVED, 0)


def test_stop_ends_an_endless_run(instance):
    stop = threading.Event()
    stop.set()
    assert run(Steps(math.inf), instance(CONTRADICTION), stop=stop).status == Status.UNSOLVED


def test_a_rejected_configuration_is_an_outcome_but_fails_the_warm_up(instance):
    outcome = run(Steps(10), instance(EASY), {"cb": -1})
    assert outcome.status == Status.WRONG
    assert "cb must be" in outcome.detail
    with pytest.raises(InputError, match="cb must be"):
        BuiltinTarget("probsat", Steps(10)).warm_up({"cb": -1}, instance(EASY))
    with pytest.raises(InputError, match="no solver 'nope'"):
        BuiltinTarget("nope", Steps(10))


def test_a_file_that_changed_or_vanished_is_an_error(instance):
    one = instance(EASY)
    one.path.write_text("1 0\n")
    with pytest.raises(InputError, match="has changed"):
        run(Steps(10), one)
    one.path.unlink()
    with pytest.raises(InputError, match="does not exist"):
        run(Steps(10), one)


def test_defaults_follow_the_typical_clause_length(instance):
    instances = [instance(uniform(20, 20, k, seed)) for seed, k in enumerate([3, 5, 5, 7])]
    assert catalog.defaults("probsat", instances, {})["cb"] == 3.6
    assert catalog.defaults("probsat", instances[:1], {})["cb"] == 2.38
    assert catalog.defaults("probsat", instances[:1], {"function": "exp"})["cb"] == 2.5
    with pytest.raises(InputError, match="no parameter 'bc'"):
        catalog.check("probsat", {"bc": 1})


class CountingReader:
    def __init__(self):
        self.keys = []

    def __call__(self, key):
        self.keys.append(key)
        return uniform(1000, 20_000, 3, seed=1)


def test_a_formula_is_loaded_once_however_many_threads_ask():
    read, together = CountingReader(), threading.Barrier(8)
    cache = FormulaCache(10**9)

    def ask(_):
        together.wait()
        return cache.get("a", partial(read, "a"))

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(ask, range(8)))) == 1
    assert read.keys == ["a"]


def test_the_least_recently_used_formula_makes_room():
    read, size = CountingReader(), uniform(1000, 20_000, 3, seed=1).nbytes
    cache = FormulaCache(2 * size)
    for key in "abacab":
        formula = cache.get(key, partial(read, key))
    assert (read.keys, cache.nbytes) == (list("abcb"), 2 * size)
    formula.derived("tables", lambda: np.zeros(5 * size, np.uint8))
    cache.recount("b", formula)
    assert cache.nbytes == 6 * size
    assert cache.get("b", partial(read, "b")) is formula


def test_the_memory_limit_changes_no_outcome(instance):
    instances = [instance(planted(60, 240, [1, 1, 1], seed)) for seed in range(3)] * 2
    tight, roomy = (BuiltinTarget("probsat", Steps(1e6), memory) for memory in (1, 10**9))
    for one in instances:
        request = Run({}, one, 1, 1e6)
        first, second = (target.run(request, threading.Event())._replace(seconds=0) for target in (tight, roomy))
        assert first == second


FIRST_START = """
import logging, sys
from tuner.costs import Steps
from tuner.instances import load_split
from tuner.sat.target import BuiltinTarget
logging.getLogger("tuner").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("tuner").setLevel(logging.INFO)
BuiltinTarget("probsat", Steps(10)).warm_up({}, load_split(sys.argv[1:], kind="cnf").train[0])
"""


def test_only_the_first_start_says_that_it_is_compiling(instance, tmp_path):
    command = [sys.executable, "-c", FIRST_START, instance(EASY).path]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    first, later = (subprocess.check_output(command, env=environment, text=True) for _ in range(2))
    assert (first.count("Compiling the solver"), later) == (1, "")
