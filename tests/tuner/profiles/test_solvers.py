"""The real solvers, as far as they are installed."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tuner
from studies.tuners.real import instances
from tests.tuner.profiles.conftest import in_python, require
from tests.tuner.targets.conftest import closing, once  # noqa: F401
from tuner.bundled import PROFILES
from tuner.costs import Gap, Steps, Time, Wall
from tuner.runs import Status
from tuner.targets.base import TargetOptions

FIXED = {
    "highs": ("mip_rel_gap", 0.001),
    "scip": ("limits/gap", 0.001),
    "cpsat": ("max_memory_in_mb", 4000),
    "cadical": ("restartint", 1_000_000),
    "kissat": ("restartint", 9000),
    "minisat": ("mem-lim", 4000),
    "cryptominisat": ("maxxormat", 300),
}
READ_BACK = {
    "highs": """import highspy; solver = highspy.Highs()
assert solver.readOptions(sys.argv[1]) == highspy.HighsStatus.kOk
print(solver.getOptionValue(sys.argv[2])[1])""",
    "scip": """import pyscipopt; model = pyscipopt.Model(); model.readParams(sys.argv[1])
print(model.getParam(sys.argv[2]))""",
    "cpsat": """from google.protobuf import text_format; from ortools.sat import sat_parameters_pb2 as sat
print(getattr(text_format.Parse(open(sys.argv[1]).read(), sat.SatParameters()), sys.argv[2]))""",
}
MIP = pytest.mark.parametrize("name", ["highs", "scip"])


@pytest.mark.parametrize("name", PROFILES)
def test_one_command_tunes_it_and_the_solver_loads_the_export(name, instances_for, cli, tmp_path):
    folder, (option, value), profile = instances_for(name), FIXED[name], require(name)
    words = "--space", name, "--instances", folder, "--budget", "24runs", "--jobs", 1, "--fix", f"{option}={value}"
    code, out, err = cli("race", *words, "--out", "study", *["--no-report"] * (name != "highs"))
    assert code == 0, err
    result = tuner.Result("study")
    runs = result.runs
    assert set(runs[runs.configuration == 0].status) == {"solved"} and runs.instance.nunique() == 6
    assert "results.csv" in err and runs.steps.max() > 0
    assert result.data["answers"]["checked"] > 0 == result.data["answers"]["unchecked"]
    assert f"The default is that of {name} {result.data['profile']['version']}, but for {option}" in out

    export = (
        shlex.split(re.search(r"Use it: tuner (.*)", out)[1])
        if "Use it" in out
        else ["export", "study", "--out", name + profile.writes[0]]
    )
    assert cli(*export).code == 0
    if name in READ_BACK:
        assert float(in_python(READ_BACK[name], export[-1], option).split()[-1]) == value
    else:
        flags = shlex.split(Path(export[-1]).read_text())
        assert str(value) in " ".join(flags)
        assert subprocess.run([profile.program(), *flags, folder / "2.cnf"], capture_output=True).returncode in (10, 20)
    shutil.copy("study/tuned.json", "alone.json")
    assert cli("export", "alone.json").out == Path(export[-1]).read_text()
    assert "does not say which format" in cli("export", "study", "--out", "settings.xyz").err
    assert not Path("settings.xyz").exists()


@pytest.mark.parametrize("name", PROFILES)
def test_the_printed_space_is_the_same_space_and_tunes_no_limit(name, cli):
    installed = require(name).installed()
    Path("edited.toml").write_text(cli("spaces", "show", name, "--toml").out)
    assert (
        json.loads(cli("spaces", "show", "edited.toml", "--json").out)["parameters"]
        == json.loads(cli("spaces", "show", name, "--json").out)["parameters"]
    )
    space = installed.space()
    assert len(space.names) >= 15 and len(space.candidates) >= 2 and installed.changed(space.default()) == {}
    forbidden = (
        r"seed|tolerance|feastol|epsilon|gap|^limits/|^numerics/|time_limit$|max_time|threads|workers|verb|cpu-lim"
    )
    assert [one for one in space.names if re.search(forbidden, one) and "deterministic" not in one] == []


@pytest.fixture
def target(closing):  # noqa: F811
    def make(name, cost):
        installed = require(name).installed()
        space = installed.space()
        return closing(installed.profile.target(TargetOptions(space, cost, Path()), installed)), space

    return make


@pytest.mark.parametrize("name", PROFILES)
def test_random_configurations_are_accepted_and_steps_repeat(name, instances_for, target, once):  # noqa: F811
    path = sorted(instances_for(name).glob("*[2p]*.*[fpb]"))[-1]
    (solver, space), rng = target(name, Time(2)), np.random.default_rng(0)
    outcomes = [once(solver, path, 2, space.sample(rng)) for _ in range(4)]
    assert all(one.status <= Status.UNSOLVED for one in outcomes), [one.detail for one in outcomes]
    counting, _ = target(name, Steps(1e12))
    first, again = (once(counting, path, 1e12, space.default()) for _ in range(2))
    assert first.status == Status.SOLVED and first.cost == again.cost == first.steps


@pytest.mark.parametrize("name", ["cadical", "kissat", "cryptominisat"])
def test_a_limit_in_conflicts_is_passed_on(name, target, once, tmp_path):  # noqa: F811
    solver, space = target(name, Steps(1e9))
    (path := tmp_path / "hard.cnf").write_text(instances.formula(1, 600, 2700))
    assert once(solver, path, 200, space.default())[:2] == (Status.UNSOLVED, 200)


@MIP
def test_a_hard_model_ends_at_its_limit_and_leaves_a_gap(name, target, once, tmp_path):  # noqa: F811
    (path := tmp_path / "hard.lp").write_text(instances.knapsack(1, 30, 250))
    for cost in Time(60), Wall(60):
        solver, space = target(name, cost)
        assert once(solver, path, 0.05, space.default())[:2] == (Status.UNSOLVED, 0.05)
    solver, space = target(name, Gap(1.0))
    outcome = once(solver, path, 1.0, space.default())
    assert outcome.status == Status.SOLVED and 0 < outcome.cost <= 100


@MIP
@pytest.mark.parametrize(
    ("text", "status", "answer", "primal"),
    [
        ("Maximize\n z: x + 2 y\nSubject To\n c: x + y <= 3.5\nGeneral\n x y\nEnd\n", Status.SOLVED, "optimal", -6),
        ("Minimize\n z: x + 2 y + 7\nSubject To\n c: x + y >= 3.5\nEnd\n", Status.SOLVED, "optimal", 10.5),
        ("Minimize\n z: x\nSubject To\n c: x + y >= 3\nBinary\n x y\nEnd\n", Status.SOLVED, "unsat", None),
        ("Maximize\n z: x\nSubject To\n c: x - y <= 3\nEnd\n", Status.SOLVED, "unbounded", None),
        ("This is no model.\n", Status.FAILED, "", None),
    ],
)
def test_every_kind_of_answer(name, target, once, tmp_path, text, status, answer, primal):  # noqa: F811
    solver, space = target(name, Time(10))
    (path := tmp_path / "MODEL.LP").write_text(text)
    outcome = once(solver, path, 10, space.default())
    assert (outcome.status, outcome.answer) == (status, answer)
    assert [outcome.primal, outcome.dual] == [primal and pytest.approx(primal, abs=1e-3)] * 2


def test_a_solution_of_highs_is_checked_by_our_own_arithmetic(tmp_path):
    require("highs")
    (path := tmp_path / "m.lp").write_text("Maximize\n z: x + 2 y\nSubject To\n c: x + y <= 3.5\nGeneral\n y\nEnd\n")
    code = """import highspy, numpy; from tuner.profiles.highs import flaw
solver = highspy.Highs(); solver.silent(); solver.readModel(sys.argv[1])
for *values, objective in (0.5, 3, 6.5), (1, 3, 7), (0, 2.5, 5), (-1, 3, 5), (0, 3, 7), (float('nan'), 3, 6):
    print(repr(flaw(solver.getLp(), numpy.array(values, float), objective, 1e-4)))"""
    assert in_python(code, path).splitlines()[-6:] == [
        "''",
        "'violates row 1'",
        "'is fractional in column 2'",
        "'violates the bounds of column 1'",
        "'has the objective 6, not 7'",
        "'violates the bounds of column 1'",
    ]


def test_scip_says_nothing_on_standard_output(tmp_path):
    require("scip")
    shown = subprocess.run([sys.executable, "-m", "tuner", "spaces", "show", "scip", "--json"], capture_output=True)
    assert json.loads(shown.stdout)["name"] == "scip"


def test_the_workers_and_subsolvers_of_cpsat_can_be_fixed(instances_for, cli):
    fixes = "--fix", "num_workers=2", "--fix", "subsolvers=max_lp,core"
    words = "check", "--space", "cpsat", "--instances", instances_for("cpsat"), *fixes, "--samples", 0
    data = json.loads(cli(*words, "--json").out)
    assert data["ok"] and (data["profile"]["threads"], data["objective"]["cost"]) == (2, "wall")
    assert "disagree" in cli(*words, "--threads", 1).err


def test_where_nothing_finishes_the_cost_is_the_gap(cli):
    require("highs")
    for seed in range(2):
        Path(f"{seed}.lp").write_text(instances.knapsack(seed, 30, 250))
    words = "--instances", "0.lp", "--test", "1.lp", "--cutoff", "0.1s", "--budget", "6runs", "--jobs", 1, "--no-report"
    code, out, err = cli("race", "--space", "highs", *words, "--out", "study")
    assert code == 0 and "the cost is the gap" in err and "mean gap (%)" in out
    assert 'cost = "gap"' in Path("study/study.toml").read_text()


def test_the_bundled_cadical_space_is_unchanged_for_the_version_that_it_was_written_for(tmp_path):
    from tuner.profiles.bundled_cadical import adapted
    from tuner.space import load_space

    if require("cadical").installed().version != "sc2021":
        pytest.skip("another version of CaDiCaL is installed")
    space = load_space("cadical")
    assert adapted(space, "cadical -q {params} {instance}", tmp_path).fingerprint == space.fingerprint
