"""What profiles do, shown on solvers of our own making."""

import os
import random
from pathlib import Path

import pytest

import tuner
from tuner.bundled import PROFILES
from tuner.costs import Gap
from tuner.errors import InputError
from tuner.profiles import profile_named
from tuner.profiles.library import Library, Solution, facts_of
from tuner.runs import Facts
from tuner.space.setting import Setting

CADICAL = """#!/bin/sh
case "$1" in
  --version) cat "$0.version"; exit;;
  --help) cat "$0.help"; exit;;
esac
echo "$@" >> calls.txt
echo "s SATISFIABLE"; echo "v 1 0"; exit 10
"""
HELP = """
  --sat            target satisfiable instances
  --elim=bool      variable elimination [true]
  --phase=bool     initial phase [true]
  --rephase=0..2   reset phases [1]
  --reduceint=10..1e6  reduce interval [25]
  --quiet=bool     disable all messages [false]
  --seed=0..2e9    random seed [0]
"""


@pytest.fixture
def cadical(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    Path("bin").mkdir()
    for ending, text in ("", CADICAL), (".version", "3.1.4\n"), (".help", HELP):
        Path(f"bin/cadical{ending}").write_text(text)
    Path("bin/cadical").chmod(0o755)
    for size in range(1, 5):
        Path(f"{size}.cnf").write_text(f"p cnf {size} 1\n1 0\n")
    return {"space": "cadical", "instances": "*.cnf", "budget": "12runs", "jobs": 1, "report": False, "out": "study"}


def test_the_space_is_that_of_the_installed_version_and_another_version_is_noticed(cadical):
    result = tuner.race(**cadical)
    assert result.default == {"preset": "default", "elim": True, "phase": True, "rephase": 1, "reduceint": 25}
    assert result.data["profile"] == {"name": "cadical", "version": "3.1.4", "threads": 1, "defaults": {}}
    calls = [line.split()[:-1] for line in Path("calls.txt").read_text().splitlines()]
    assert [word.partition("=")[0] for word in calls[0]] == ["--seed"] and any(call[0] == "--sat" for call in calls)
    Path("bin/cadical.version").write_text("3.2.0\n")
    with pytest.raises(InputError, match=r"from CaDiCaL 3\.1\.4 to CaDiCaL 3\.2\.0"):
        tuner.race("study", budget="20runs")
    assert tuner.race("study", budget="20runs", same_target=True, report=False).data["profile"]["version"] == "3.2.0"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"elmi": "false"}}, "has no option 'elmi'. Did you mean 'elim'"),
        ({"fix": {"reduceint": "5"}}, "from 10 to 1000000"),
        ({"fix": {"quiet": "perhaps"}}, "not in {true, false}"),
        ({"fix": {"quiet": "true"}, "cutoff": 100}, "steps of CaDiCaL 3.1.4 cannot be counted"),
        ({"cost": "gap"}, "is for the spaces highs"),
        ({"cost": "quality"}, "CaDiCaL reports no quality"),
        ({"relative": True}, "is for a quality"),
    ],
)
def test_refused(cadical, options, message):
    with pytest.raises(InputError, match=message):
        tuner.race(**cadical | options)


def test_an_edited_space_takes_missing_defaults_from_the_solver_and_must_fit_it(cadical, cli):
    text = 'solver = "cadical"\n[parameters]\nreduceint = { integer = [10, 90] }\n'
    text += "elim = { choice = [true, false], default = false }\n"
    Path("mine.toml").write_text(text)
    assert tuner.race(**cadical | {"space": "mine.toml"}).default == {"reduceint": 25, "elim": False}
    assert ("--elim=false" in cli("export", "study").out) == (not tuner.Result("study").params["elim"])
    for old, new, message in (
        ("[10, 90]", "[1, 90]", "from 10 to"),
        ("[10, 90]", "[50, 90]", "leaves out"),
        ("elim", "eli", "no option"),
    ):
        Path("mine.toml").write_text(text.replace(old, new))
        with pytest.raises(InputError, match=message):
            tuner.race(**cadical | {"space": "mine.toml", "out": "other"})


def test_a_claim_without_its_model_fails_a_profile_and_is_a_warning_for_a_command(cadical):
    liar = CADICAL.replace(
        'echo "s SATISFIABLE"; echo "v 1 0"; exit 10', 'case "$*" in *elim=false*) exit 10;; esac; exit 20'
    )
    Path("bin/cadical").write_text(liar)
    runs = tuner.race(**cadical | {"budget": "40runs"}).runs
    assert set(runs[~runs.params_elim].status) == {"failed"}
    result = tuner.race(**cadical | {"budget": "40runs", "out": "own"}, command="cadical {params} {instance}")
    assert any(warning.startswith("The target contradicts itself") for warning in result.data["warnings"])


def test_compare_warns_of_studies_that_fix_other_values(cadical, cli):
    for name, fix in ("a", {}), ("b", {"reduceint": 99}):
        tuner.race(**cadical | {"out": name, "fix": fix})
    assert "differ in `--fix` for reduceint" in cli("compare", "a", "b", "--runs", 1, "--jobs", 1).err


def test_with_a_command_the_bundled_space_loses_what_this_version_lacks(cadical):
    result = tuner.race(**cadical, command="cadical {params} {instance}")
    assert result.default == {"phase": True, "reduceint": 25, "elim": True}


def test_a_study_that_began_with_the_bundled_file_goes_on_with_it(cadical, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("tuner.profiles.bundled_cadical.adapted", lambda space, *_: space)
        default = tuner.race(**cadical, command="cadical {params} {instance}").default
    assert len(default) == 28 and tuner.race("study", budget="16runs", report=False).default == default


def test_a_users_file_with_a_solvers_name_is_still_their_space(cadical):
    Path("highs").write_text("[parameters]\nx = { real = [0, 1], default = 0.5 }\n")
    assert tuner.race(**cadical | {"space": "highs"}, function=lambda params, *_: params["x"]).default == {"x": 0.5}


@pytest.mark.parametrize("name", PROFILES)
def test_a_missing_solver_gets_the_command_that_installs_it(name, monkeypatch, tmp_path):
    profile = profile_named(name)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(type(profile), "package", "not-installed", raising=False)
    with pytest.raises(InputError, match=r"Install it with: (pip install|apt install|git clone)"):
        profile.installed()


class Pruner(Library):
    """Maximizes. With `prune` it is ten times as fast, and on two instances in three its optimum is wrong."""

    name, title, package, module, install = "pruner", "Pruner", "numpy", "math", ""
    reads, writes, run_options = (".lp",), (".txt",), ()

    def describe(self):
        return "1", [Setting("prune", "boolean", False), Setting("effort", "integer", 8, 1, 8)]

    def domain(self, setting):
        return setting.around_default(10)

    def native(self, values):
        return f"{values}\n"

    def usage(self, file):
        return file

    def solve(self, job):
        size, prunes = int(Path(job.path).read_text()), job.values.get("prune", False)
        steps = job.values.get("effort", 8) * random.Random(job.seed).randint(90, 110) // (10 if prunes else 1)
        if prunes and size % 3 and os.environ["LIE"] != "optimum":
            return Solution(os.environ["LIE"], steps)
        best = size - (prunes and size % 3 > 0)
        return Solution("solved", steps, True, "", best, best, maximize=True)


@pytest.mark.parametrize("lie", ["optimum", "infeasible", "unbounded"])
def test_a_configuration_that_is_fast_because_it_is_wrong_is_disqualified(lie, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LIE", lie)
    monkeypatch.setitem(PROFILES, "pruner", f"{__name__}:Pruner")
    for size in range(100, 112):
        Path(f"{size}.lp").write_text(str(size))
    options = {"space": "pruner", "instances": "*.lp", "cutoff": 1e4, "budget": "150runs", "report": False}
    result = tuner.race(**options, jobs=1, out="study")
    assert result.verdict == "better" and result.changes.keys() == {"effort"}
    runs = result.runs
    wrong = runs[runs.status == "wrong"]
    assert len(wrong) and wrong.params_prune.all() and result.data["failures"]["disqualified"]
    assert wrong.detail.str.contains("found a" if lie != "optimum" else "found a better solution").all()
    assert tuner.race(**options, jobs=2, out="parallel").changes == result.changes


def test_a_solution_with_a_flaw_is_a_wrong_answer():
    assert facts_of(Solution("solved", 1, True, "violates row 3")).answer == "false"
    assert facts_of(Solution("solved", 1)).answer == "false"
    assert facts_of(Solution("limit", 1, True, "", 5.0, 1e20, True))[4:5] == ("sat",)


@pytest.mark.parametrize(
    ("exit", "primal", "dual", "gap"),
    [
        ("finished", 10, 9.9995, 0),
        ("limit", 10, 8, 20),
        ("limit", -8, -10, 20),
        ("limit", 5, -1, 100),
        ("limit", None, 3, 100),
        ("limit", 0, 0, 0),
    ],
)
def test_the_gap(exit, primal, dual, gap):
    assert Gap(10).judge(Facts(exit, primal=primal, dual=dual), 10).cost == pytest.approx(gap)
