"""The public interface: answers, limits, restarts and loading."""

import _thread
import itertools
import json
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import solvers
from solvers import Formula, Solver, SolverInputError
from solvers.catalog import SOLVERS
from solvers.engine import charges
from solvers.engine.layout import layout_of
from solvers.generators import uniform

every_solver = pytest.mark.parametrize("name", SOLVERS)


def satisfies(model, formula):
    true = set(model)
    return [abs(x) for x in model] == list(range(1, formula.variables + 1)) and all(true & set(c) for c in formula)


def counts(answer):
    return answer.status, answer.flips, answer.steps, answer.restarts, answer.unsatisfied, answer.model


@every_solver
def test_a_model_satisfies_the_formula(name, easy):
    answer = Solver(name).solve(easy, seed=1, steps=1e7)
    assert (answer.status, answer.unsatisfied) == ("SATISFIABLE", 0)
    assert satisfies(answer.model, easy)
    assert counts(Solver(name).solve(easy, seed=1, steps=answer.steps)) == counts(answer)
    assert Solver(name).solve(easy, seed=1, steps=answer.steps - 1).model is None


@every_solver
def test_tiny_and_odd_formulas_agree_with_enumeration(name):
    rng = random.Random(1)
    for _ in range(60):
        variables = rng.randint(0, 4)
        literals = [sign * variable for variable in range(1, variables + 1) for sign in (1, -1)]
        clauses = [rng.choices(literals, k=rng.randint(1, 5)) for _ in range(rng.randint(0, 3 * variables))]
        formula = Formula.from_clauses(clauses, variables)
        answer = Solver(name).solve(formula, seed=1, steps=20_000)
        if any(formula.satisfied_by(values) for values in itertools.product((0, 1), repeat=variables)):
            assert satisfies(answer.model, formula)
        else:
            assert (answer.status, answer.steps) == ("UNKNOWN", 20_000)


@every_solver
def test_an_empty_clause_is_unsatisfiable(name):
    assert Solver(name).solve(Formula.from_clauses([[1, 2], []])).status == "UNSATISFIABLE"


@every_solver
def test_slicing_does_not_change_a_run(name, impossible):
    solver = Solver(name, {"max_flips": 300} if name == "walksat-textbook" else {"restart": "luby", "interval": 3})
    sliced, whole = solver.start(impossible, seed=5), solver.start(impossible, seed=5)
    for limit in sorted(random.Random(1).choices(range(60_000), k=300)):
        assert sliced.advance(limit).steps == limit
    assert counts(sliced.advance(60_000)) == counts(whole.advance(60_000))
    assert sliced._run.draws == whole._run.draws
    assert whole.advance(10).steps == 60_000
    assert whole.advance(0).restarts > 0


@every_solver
def test_public_random_and_structured_files(name, public_data):
    for pattern in ("uf100-430/*", "flat/*", "ais/ais6*", "blocksworld/anomaly*", "ii/*"):
        formula = solvers.read_dimacs(min((public_data / "satlib").glob(pattern), key=lambda f: (f.stat().st_size, f)))
        assert satisfies(Solver(name).solve(formula, seed=1, steps=1e8).model, formula)


def test_a_wrong_model_is_never_returned(easy):
    formula = Formula(easy.variables, easy.literals.copy(), easy.offsets)
    search = Solver("probsat").start(formula)
    formula.literals[:6] = [1, 1, 1, -1, -1, -1]
    with pytest.raises(RuntimeError, match="does not satisfy"):
        search.advance()


@pytest.mark.parametrize(
    ("policy", "lengths"), [("fixed", [1] * 8), ("luby", [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1])]
)
def test_tries_have_their_lengths_and_restarts_their_charge(impossible, policy, lengths):
    search = Solver("probsat", {"restart": policy, "interval": 0.5}).start(impossible)
    charge, flips = charges.restart(layout_of(impossible)), 0
    assert charge > 0
    for done, length in enumerate(lengths):
        flips += 40 * length
        assert search.advance(flips + done * charge - 1).restarts == done
        answer = search.advance(flips + (done + 1) * charge)
        assert (answer.flips, answer.restarts) == (flips, done + 1)


def test_without_restarts_a_step_is_a_flip(impossible):
    assert counts(Solver("probsat").solve(impossible, steps=5000)) == ("UNKNOWN", 5000, 5000, 0, None, None)


def test_the_textbook_solver_can_give_up(impossible):
    answer = Solver("walksat-textbook", {"max_flips": 100, "max_tries": 3}).solve(impossible)
    assert (answer.status, answer.flips, answer.restarts) == ("UNKNOWN", 300, 2)


def test_tracking_reports_the_fewest_and_leaves_the_walk_alone(impossible, easy):
    search = Solver("probsat").start(impossible, track_best=True)
    fewest = [search.advance(steps).unsatisfied for steps in (0, 10, 100, 100_000)]
    assert fewest == sorted(fewest, reverse=True)
    assert fewest[0] > 20 > 4 > fewest[-1] > 0
    assert counts(Solver("probsat").solve(easy, track_best=True)) == counts(Solver("probsat").solve(easy))


@pytest.mark.parametrize("name", ["probsat", "walksat-ga"])
def test_a_time_limit_ends_a_run(name, impossible):
    search = Solver(name).start(impossible)
    answer = search.advance(seconds=0.02)
    assert answer.seconds >= 0.02
    assert search.advance(seconds=0.01).steps == answer.steps > 0


def test_an_event_ends_an_endless_run(impossible):
    search, stop = Solver("probsat").start(impossible), threading.Event()
    threading.Timer(0.02, stop.set).start()
    assert search.advance(stop=stop).status == "UNKNOWN"


def test_ctrl_c_ends_an_endless_run(impossible):
    search = Solver("probsat").start(impossible)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.02, _thread.interrupt_main).start()
        search.advance()


def test_threads_share_a_formula_and_repeat_the_serial_runs():
    formula, solver = uniform(150, 600, 3, seed=4), Solver("probsat")
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda seed: counts(solver.solve(formula, seed, steps=1e5)), range(24)))
    assert together == [counts(solver.solve(formula, seed, steps=1e5)) for seed in range(24)]
    assert len({flips for _, flips, *_ in together}) > 12
    assert formula.nbytes > layout_of(formula).nbytes + formula.literals.nbytes + formula.offsets.nbytes


def test_any_integer_is_a_seed(easy):
    assert Solver("probsat").solve(easy, np.int64(3)).flips == Solver("probsat").solve(easy, 3).flips
    assert Solver("probsat").solve(easy, -(10**40)).status == "SATISFIABLE"


@pytest.mark.parametrize("bad", [{"seed": 1.5}, {"steps": -1}, {"steps": "1e6"}, {"seconds": float("nan")}])
def test_bad_arguments_are_named(easy, bad):
    with pytest.raises(SolverInputError, match=next(iter(bad))):
        Solver("probsat").solve(easy, **bad)


def test_a_path_is_not_a_formula():
    with pytest.raises(SolverInputError, match="read_dimacs"):
        Solver("probsat").solve("problem.cnf")


def test_sls_runs_the_solver_it_names(easy):
    chosen = Solver("sls", {"solver": "walksat-vav", "pad": 2.5, "cb": 3})
    assert counts(chosen.solve(easy)) == counts(Solver("walksat-vav", {"pad": 2.5}).solve(easy))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_load_takes_a_result_its_folder_or_a_name(tmp_path, encoding):
    result = {"format": 1, "solver": "walksat", "params": {"p0": 0.1, "p1": 0.5}, "verdict": "better"}
    (tmp_path / "tuned.json").write_text(json.dumps(result), encoding)
    assert solvers.load(tmp_path / "tuned.json").params == {"p0": 0.1, "p1": 0.5}
    assert solvers.load(str(tmp_path), p1=0.4).params == {"p0": 0.1, "p1": 0.4}
    assert repr(solvers.load("probsat", cb=2)) == "Solver('probsat', {'cb': 2.0})"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{\n,", "tuned.json:2: not JSON"),
        (b"\xff\x00\x80", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "no format number"),
        (b'{"format": 3}', "upgrade"),
        (b'{"format": 1, "solver": null, "params": {}}', "command or a function"),
        (b'{"format": 1, "solver": "probsat", "params": []}', "params must be"),
        (b'{"format": 1, "solver": [], "params": {}}', "no solver"),
        (b'{"format": 1, "solver": "probsat", "params": {"cb": NaN}}', "tuned.json: cb must be"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_load_refuses_with_the_cause(tmp_path, content, message):
    (tmp_path / "tuned.json").write_bytes(content)
    with pytest.raises(SolverInputError, match=message):
        solvers.load(tmp_path / "tuned.json")


def test_load_suggests_a_name():
    with pytest.raises(SolverInputError, match="Did you mean probsat"):
        solvers.load("probSAT")


def test_a_second_process_loads_the_kernels_without_the_compiler(easy):
    expected = Solver("probsat").solve(easy).flips
    code = (
        "import sys, solvers, solvers.catalog, solvers.dimacs; assert 'numba' not in sys.modules;"
        f"print(solvers.Solver('probsat').solve(solvers.Formula.from_clauses({list(easy)})).flips);"
        "assert 'scipy.linalg' not in sys.modules"
    )
    root = solvers.__path__[0] + "/.."
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=root, check=True)
    assert int(done.stdout) == expected
