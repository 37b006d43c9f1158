"""What a command says about a CNF instance."""

import bz2
import gzip
import lzma
import random
import subprocess
import sys
from threading import Event

import pytest

from tests.tuner.targets.conftest import command_target
from tuner.costs import Quality, Time
from tuner.costs.answers import cross_checked
from tuner.runs import Instance, Request, Run, Status
from tuner.targets import cnf

FORMULA = b"c tiny\np cnf 4 3\n1 2 0\n-1 3 0\n-2 -3 0\n"
TIME = Time(10.0)


@pytest.fixture
def says(script, space, tmp_path, closing, once):
    """The outcome of a solver that prints this text and exits with this code, run after run."""
    (tmp_path / "formula").write_bytes(FORMULA)
    targets = {}

    def says(text, code, cost=TIME, instance=tmp_path / "formula", **options):
        program = script(f"printf '{text}\\n'; exit {code}")
        target = closing(command_target(f"'{program}' {{params}}", space, cost, **options))
        return once(targets.setdefault(cost, target), instance)

    return says


@pytest.mark.parametrize(
    ("text", "code", "status", "answer"),
    [
        ("s SATISFIABLE\nv 1 -2\nv 3 4 0", 10, Status.SOLVED, "sat"),
        ("v 1 -2 3", 0, Status.SOLVED, "sat"),
        ("v 1 -2 3 0\nv -1 2 -3 99 0\nv 0", 10, Status.SOLVED, "sat"),
        ("s SATISFIABLE", 10, Status.SOLVED, "unchecked"),
        ("s UNSATISFIABLE", 0, Status.SOLVED, "unsat"),
        ("", 20, Status.SOLVED, "unsat"),
        ("done", 0, Status.SOLVED, "silent"),
        ("s UNKNOWN\nv 1 2 3 0", 0, Status.UNSOLVED, ""),
        ("c UNKNOWN", 0, Status.UNSOLVED, ""),
        ("s SATISFIABLE\nv 1 2 3 0", 10, Status.WRONG, "false"),
        ("s SATISFIABLE\nv 1 0", 10, Status.WRONG, "false"),
        ("s SATISFIABLE\nv 0", 10, Status.WRONG, "false"),
        ("s SATISFIABLE\nv 1 -1 2 -2 3 -3 0", 10, Status.WRONG, "false"),
        ("s SATISFIABLE\nv 1 -2 3 0", 20, Status.WRONG, "false"),
        ("s SATISFIABLE\nv 1 -2 x 0", 10, Status.FAILED, ""),
        ("s SATISFIABLE\nv 1 -2 3 99999999999999999999999 0", 10, Status.FAILED, ""),
        ("s SATISFIABLE\nv 1 -2 3 0", 1, Status.FAILED, ""),
    ],
)
def test_answers(says, text, code, status, answer):
    outcome = says(text, code)
    assert (outcome.status, outcome.answer) == (status, answer)


def test_lie_names_the_clause(says):
    assert says("v 1 2 3 0", 10).detail.startswith(
        "Its model leaves 1 of 3 clauses unsatisfied, first clause 3 (-2 -3)."
    )


def test_silence_is_giving_up_for_a_solver_that_answers_by_exit_code(says):
    request = Request(1, 0, 0, 7, 10.0)
    runs = [(request, says("", 20)), (request, says("", 0))]
    assert cross_checked(TIME, runs)[1][:2] == (Status.UNSOLVED, 10)


def test_facts_do_not_depend_on_earlier_runs(script, space, tmp_path, closing):
    (formula := tmp_path / "formula").write_bytes(FORMULA)
    program = script(
        """case $1 in
          1) exit 0;;
          2) exit 20;;
          3) echo v 1 -2 3 0; exit 10;;
          4) echo v 1 2 3 0; exit 10;;
          5) exit 1;;
        esac"""
    )

    def facts(seeds):
        target = closing(command_target(f"'{program}' {{seed}} {{params}}", space, TIME))
        runs = {seed: Run(space.default(), Instance("f", "f", formula), seed, 10.0) for seed in seeds}
        return {seed: target.run(run, Event())._replace(elapsed=0, seconds=0) for seed, run in runs.items()}

    alone = {seed: facts([seed])[seed] for seed in range(1, 6)}
    assert [one.answer for one in alone.values()] == ["silent", "unsat", "sat", "false", ""]
    assert facts([1, 2, 3, 4, 5]) == facts([5, 4, 3, 2, 1]) == alone


def test_silence_is_giving_up_where_zero_is_no_success(says):
    assert says("", 0, success=(10, 20)).status == Status.UNSOLVED


def test_optimizer_need_not_satisfy_every_clause(says):
    outcome = says("o 1\ns SATISFIABLE\nv 1 2 3 0", 10, Quality(), read_cost=r"^o (\d+)")
    assert (outcome.status, outcome.cost, outcome.answer) == (Status.SOLVED, 1, "")


def test_other_instances_have_no_answers(says, tmp_path):
    (tmp_path / "weighted.cnf").write_text("p wcnf 1 1\n5 1 0\n")
    outcome = says("v -1 0", 20, instance=tmp_path / "weighted.cnf")
    assert (outcome.status, outcome.answer) == (Status.SOLVED, "")


def test_unreadable_formula_accuses_nobody(says, tmp_path, caplog):
    (tmp_path / "xor.cnf").write_text("p cnf 2 1\nx1 2 0\n")
    outcome = says("v 1 -2 0", 10, instance=tmp_path / "xor.cnf")
    assert (outcome.status, outcome.answer) == (Status.SOLVED, "unchecked")
    assert "not verified" in caplog.text


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(FORMULA),
        bz2.compress(FORMULA),
        lzma.compress(FORMULA),
        FORMULA.decode().encode("utf-16"),
        FORMULA.decode().encode("utf-8-sig").replace(b"\n", b"\r\n"),
        FORMULA + b"%\n0\n",
        FORMULA + b"0\n",
        FORMULA[:-3],
        b"c 0 1 2\n" * 20000 + FORMULA,
        b"1\t2 0 -1\n c p cnf 1 1\n3\n0 -2 -3 0",
    ],
    ids=range(10),
)
def test_forms_of_a_formula(tmp_path, data):
    path = tmp_path / "f.cnf"
    path.write_bytes(data)
    assert cnf.is_cnf(path, "")
    assert cnf.flaw(b"1 -2 3 0", path, "") == ""
    assert "1 of 3 clauses" in cnf.flaw(b"1 2 3 0", path, "")


def test_checker_agrees_with_the_definition(tmp_path):
    rng, path, verdicts = random.Random(1), tmp_path / "f.cnf", set()
    for case in range(300):
        literal = lambda: rng.choice((-1, 1)) * rng.randint(1, 5)  # noqa: E731
        clauses = [[literal() for _ in range(rng.choice((0, *[3] * 20)))] for _ in range(rng.randrange(6))]
        model = [rng.choice((-v, v)) for v in range(1, 6) if rng.random() < 0.9]
        path.write_text(f"p cnf 5 {len(clauses)}\n" + "".join(f"{' '.join(map(str, c))} 0\n" for c in clauses))
        right = all(set(clause) & set(model) for clause in clauses)
        assert (cnf.flaw(" ".join(map(str, model)).encode(), path, str(case)) == "") == right
        verdicts.add(right)
    assert verdicts == {True, False}


def test_checking_never_meets_the_built_in_solvers():
    code = "import sys, tuner.targets.command; sys.exit(bool({'solvers', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
