"""Every reader of a result gives the same configuration and the same reason, and none invents a number."""

import csv
import io
import json
import math
import re
import shlex
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import optuna
import pytest

import solvers
import tuner
from solvers import generators, write_dimacs
from tests.tuner.report.samples import Page
from tuner.display.summary import summary
from tuner.report import write_report
from tuner.result import REASONS

DEFAULT = {"p1": 0.1}
SPACE = "[parameters]\np1 = { real = [0.0, 1.0], default = 0.1 }\n"

TARGETS = """
import sys

def bowl(params, instance):
    return 100 * (1 + instance % 3) * (1 + 20 * (params["p1"] - 0.7) ** 2)

def on_test(default, other):
    def run(params, instance, seed, cutoff):
        if instance < 100:
            return bowl(params, instance)
        return (default if params["p1"] == 0.1 else other)(instance)
    return run

def crash(instance):
    raise RuntimeError("out of luck")

def sound(params, instance, seed, cutoff):
    return bowl(params, instance)

def brittle(params, instance, seed, cutoff):
    return crash(instance) if params["p1"] > 0.8 else bowl(params, instance)

worse = on_test(lambda i: 100, lambda i: 300)
behind = on_test(lambda i: 100, lambda i: 150 if i % 2 else 60)
crashing = on_test(lambda i: 1000 * (1 + i % 2), lambda i: crash(i) if i % 2 else 10)
challenger_fails = on_test(lambda i: 100, crash)
default_fails = on_test(crash, lambda i: 100)
both_fail = on_test(crash, crash)

def tiny(params, instance, seed, cutoff):
    return 1e-18 * bowl(params, instance)

def huge(params, instance, seed, cutoff):
    return 1e297 * bowl(params, instance)

def penalized(params, instance, seed, cutoff):
    return sys.float_info.max if params["p1"] < 0.3 and instance % 2 else bowl(params, instance)

def opposed(params, instance, seed, cutoff):
    return sys.float_info.max * (2 * abs(params["p1"] - 0.6) - 0.9 + instance % 2 / 2)
"""

LIAR = """#!/bin/sh
# Faster as p1 grows. On the formulas of the test split, all but the default claim a model that is none.
case "$1 $2" in
  "0.1 "*) echo "s SATISFIABLE"; echo "v 1 2 0" ;;
  *held*) echo "s SATISFIABLE"; echo "v -1 -2 0" ;;
  *) echo "s SATISFIABLE"; echo "v 1 2 0" ;;
esac
awk "BEGIN { print \\"c cost\\", 1000 - 900 * $1 }"
"""

REFUSED = {"worse": "worse", "behind": "behind", "crashing": "failures", "lying": "wrong answer"}


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    home = tmp_path_factory.mktemp("verdicts")
    (home / "space.toml").write_text(SPACE)
    (home / "verdict_targets.py").write_text(TARGETS)
    (home / "liar").write_text(LIAR)
    (home / "liar").chmod(0o755)
    for split, sizes in ("train", range(1, 7)), ("held", range(7, 15)):
        (home / split).mkdir()
        for size in sizes:
            (home / split / f"{size}.cnf").write_text(f"p cnf 2 {size}\n" + "1 2 0\n" * size)

    def run(name, **options):
        target = {"function": f"{home / 'verdict_targets.py'}:{name}", "instances": range(9), "test": range(100, 120)}
        if name == "lying":
            target = {"command": f"{home / 'liar'} {{p1}} {{instance}}", "read_cost": r"cost (\S+)"}
            target |= {"instances": home / "train", "test": home / "held"}
        usual = {"space": home / "space.toml", "cutoff": 1e5, "budget": "80runs", "deterministic": True, "seed": 1}
        usual |= {"jobs": 1, "report": False, "out": tmp_path_factory.mktemp(name)}
        return tuner.race(**usual | target | options)

    return run


@pytest.fixture(scope="module", params=REFUSED)
def refused(request, race):
    result = race(request.param)
    assert result.challenger["params"] != DEFAULT
    return result, REASONS[REFUSED[request.param]]


def output(cli, *words):
    code, out, err = cli(*words)
    assert code == 0, err
    return out


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_result_the_summary_and_the_report_keep_the_default(refused):
    result, reason = refused
    assert (result.params, result.changes, result.reason) == (DEFAULT, {}, reason)
    assert result.verdict == ("same" if reason == REASONS["behind"] else "worse")
    assert reason in summary(result)
    page = Page(write_report(result.path))
    assert reason in page["usage"]
    assert re.search(r"params = \{'p1': 0.1\}|liar 0.1 INSTANCE", page["usage"])
    assert not page["verdict"].startswith("Is the challenger better than the default? Yes")
    if reason == REASONS["wrong answer"]:
        assert not re.search(r"\d", page["size"]) and "typical" not in summary(result)


def test_export_and_compare_keep_the_default(cli, refused):
    result, reason = refused
    code, out, err = cli("export", result.path, "--format", "json")
    assert (code, json.loads(out)) == (0, DEFAULT) and reason in err
    code, out, err = cli("compare", "default", result.path, "--runs", 1, "--jobs", 1, "--json")
    assert [row["params"] for row in json.loads(out)["results"]] == [DEFAULT, DEFAULT] and reason in err
    output(cli, "export", result.path, "--out", "o.db")
    notes = optuna.load_study(study_name=result.path.name, storage="sqlite:///o.db").user_attrs
    assert (notes["params"], notes["reason"]) == (DEFAULT, reason)


@pytest.mark.parametrize("form", [1, 2])
def test_a_built_in_solver_gets_the_default(cli, refused, caplog, form):
    result, reason = refused
    data = result.data | {"solver": "walksat"}
    if form == 1:  # it had the challenger under `params`, and `worse` is the only verdict that overrules that
        data = {key: data[key] for key in ("solver", "default")} | result.challenger | {"format": 1, "verdict": "worse"}
        reason = REASONS["worse"]
    Path("t.json").write_text(json.dumps(data))
    write_dimacs(generators.uniform(20, 40, 3, 1), Path("f.cnf"))
    assert solvers.load("t.json").params == tuner.Result("t.json").params == DEFAULT
    assert reason in caplog.text
    code, out, err = cli("solve", "f.cnf", "--config", "t.json", "--json")
    assert (code, json.loads(out)["params"]["p1"]) == (10, 0.1) and reason in err
    code, out, err = cli("export", "t.json")
    assert shlex.split(out) == ["--solver", "walksat", "--set", "p1=0.1"] and reason in err
    code, out, err = cli("compare", "walksat", "t.json", "--test", "f.cnf", "--runs", 1, "--jobs", 1, "--json")
    assert json.loads(out)["results"][1]["params"] == DEFAULT and err.count(reason) == 1


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("name", [*REFUSED, "challenger_fails", "both_fail"])
def test_such_a_challenger_is_never_promoted(race, tmp_path, name, exists):
    live = tmp_path / "live.json"
    if exists:
        live.write_text(before := json.dumps({"params": DEFAULT}))
    result = race(name, promote=live)
    assert result.challenger["params"] != DEFAULT and not result.data["promotion"]["promoted"]
    assert "Not promoted" in summary(result)
    assert tuner.Result(live).params == DEFAULT
    assert live.read_text() == before if exists else tuner.Result(live).reason.startswith("Keep the default")


def test_a_failed_run_flatters_nobody_in_a_comparison(cli, race):
    result = race("crashing")
    (result.path / "challenger.json").write_text(json.dumps(result.data | result.challenger))
    data = json.loads(output(cli, "compare", "default", result.path / "challenger.json", "--jobs", 1, "--json"))
    default, challenger = data["results"]
    assert (challenger["verdict"], challenger["basis"], challenger["failed"]) == ("worse", "failures", 10)
    assert [default["objective"], challenger["objective"], challenger["speedup"]] == pytest.approx([1000, 10, 100])


def test_a_configuration_that_only_failed_has_no_value_in_optuna(cli, race):
    result = race("brittle")
    output(cli, "export", result.path, "--out", "o.db")
    trials = optuna.load_study(study_name=result.path.name, storage="sqlite:///o.db").trials
    assert {trial.params["p1"] > 0.8 for trial in trials} == {True, False}
    for trial in trials:
        assert (trial.value is None) == (trial.user_attrs["estimate"] is None) == (trial.params["p1"] > 0.8)


def read_every_way(cli, result):
    """The page, the summary and a comparison of the challenger with the default. All else must merely work."""
    code, _, err = cli("report", result.path, "--ablate", "--figures", "svg")
    assert code == 0 or "every run of the ablation failed" in err, err
    page, text = Page(write_report(result.path) if code else result.path / "report.html"), summary(result)
    assert result.data["warnings"] == re.findall(r"^Warning: (.*)", text, re.MULTILINE)
    assert len(result.data["warnings"]) == page.source.count("<li><strong>")
    for warning in result.data["warnings"]:
        assert re.sub(r"[` ]", "", warning) in re.sub(r"[` ]", "", page["warnings"])
    assert result.reason in output(cli, "status", result.path)
    strict_json(output(cli, "status", result.path, "--json"))

    (file := result.path / "challenger.json").write_text(json.dumps(result.data | result.challenger))
    words = "compare", "default", file, "--jobs", 1
    tables = output(cli, *words), output(cli, *words, "--csv")
    parts = ("answer", "warnings", "test", "parameters", "landscape", "ablation", "races")
    for shown in text, *tables, *(page[part] for part in parts):
        assert not re.search(r"\b(nan|inf|None)\b", shown), shown
    runs = list(csv.DictReader(io.StringIO(output(cli, "export", result.path, "--format", "csv"))))
    assert all((run["cost"] == "") == (run["status"] == "failed") for run in runs)
    output(cli, "export", result.path, "--out", "o.db")
    with closing(sqlite3.connect("o.db")) as connection:
        assert connection.execute("SELECT DISTINCT value_type FROM trial_values").fetchall() == [("FINITE",)]
    return page, text, strict_json(output(cli, *words, "--json"))["results"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", ["steps", "quality"])
@pytest.mark.parametrize("name", ["challenger_fails", "default_fails", "both_fail"])
def test_failed_test_runs_give_no_number(cli, race, name, cost):
    result = race(name, cost=cost)
    page, text, (default, challenger) = read_every_way(cli, result)
    assert result.verdict == ("worse" if name == "challenger_fails" else "unvalidated")
    assert "Nothing could be compared" in text and "out of luck" in text
    assert not re.search(r"\dx|interval|improvement", text)
    assert page["size"].startswith("By how much? Unknown")
    assert challenger["speedup" if cost == "steps" else "improvement"] is challenger["interval"] is None
    assert (default["objective"] is None) == (name != "challenger_fails")
    assert (challenger["objective"] is None) == (name != "default_fails")


@pytest.mark.filterwarnings("error")
def test_five_deterministic_instances_give_no_interval(cli, race):
    result = race("sound", test=range(100, 105))
    page, text, (_, challenger) = read_every_way(cli, result)
    assert (result.verdict, result.validation["interval"]) == ("same", None)
    assert (challenger["verdict"], challenger["interval"]) == ("same", None)
    assert "too few runs" in text and "too few runs" in page["size"]
    assert "interval" not in text[text.index("measured on") :] + page["size"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "maximize"), [("tiny", False), ("huge", False), ("huge", True), ("penalized", False), ("opposed", False)]
)
def test_qualities_of_any_size(cli, race, name, maximize):
    result = race(name, cost="quality", cutoff=None, maximize=maximize)
    page, text, (_, challenger) = read_every_way(cli, result)
    gain = result.validation["improvement"]
    assert result.verdict == challenger["verdict"] == "better"
    assert challenger["improvement"] == pytest.approx(gain, abs=0) and 0 < gain <= sys.float_info.max
    assert f"{gain:.4g}" in text and f"{gain:.3g}" in page["size"]
    marks = [float(place) for place in re.findall(r'style="left: ([^%]*)%', page.source)]
    assert len(marks) == 3 and all(10 <= mark <= 90 for mark in marks)
    for figure in "scatter", "cactus", "curve-p1", "progress", "ablation":
        svg = (result.path / "figures" / f"{figure}.svg").read_text()
        ticks = [float(tick) for tick in re.findall(r">(-?[\d.]+e-?\d+)<", svg)]
        assert all(map(math.isfinite, ticks))
        assert ticks or name == "penalized", figure
