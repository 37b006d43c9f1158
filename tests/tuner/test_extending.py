"""The examples of docs/architecture.md, each written to a file and registered as that page says."""

import importlib
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

import tuner
from tuner.bundled import PROFILES
from tuner.costs import COSTS
from tuner.search.model import SURROGATES
from tuner.targets import TARGETS

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def load(name):
        (code,) = re.findall(rf"```python\n(# tuner/[\w/]+/{name}\.py\n.*?)```", PAGE.read_text(), re.DOTALL)
        (tmp_path / f"{name}.py").write_text(code)
        importlib.invalidate_caches()
        monkeypatch.delitem(sys.modules, name, raising=False)
        return importlib.import_module(name)

    return load


def race(parameters, **options):
    Path("space.toml").write_text(parameters)
    return tuner.race(space="space.toml", jobs=1, out="study", **options)


def test_a_new_profile(example, monkeypatch):
    """MiniSat stands in for its descendant."""
    if not (minisat := shutil.which("minisat")):
        pytest.skip("MiniSat is not installed (apt install minisat)")
    example("glucose")
    Path("glucose").symlink_to(minisat)
    Path("f.cnf").write_text("p cnf 2 2\n1 2 0\n-1 0\n")
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.setitem(PROFILES, "glucose", "glucose:Glucose")
    result = tuner.race(space="glucose", instances="f.cnf", test=[], budget="20runs", jobs=1, out="study", report=False)
    assert result.data["answers"]["checked"] > 10 and result.default["luby"] is True


def test_a_new_cost(example, monkeypatch):
    monkeypatch.setitem(COSTS, "waiting", example("waiting").Waiting)
    result = race(
        "[parameters]\nwait = { choice = [0.05, 0.001], default = 0.05 }\n",
        function=lambda params, *_: time.sleep(params["wait"]) or True,
        instances=range(40),
        cost="waiting",
        budget="20runs",
    )
    assert (result.params, result.data["objective"]["cost"]) == ({"wait": 0.001}, "waiting")
    assert result.validation["default"]["objective"] >= 0.04
    assert "PAR10 (seconds)" in (result.path / "report.html").read_text()


def test_a_new_target(example, monkeypatch):
    example("shellsort")
    monkeypatch.setitem(TARGETS, "shellsort", "shellsort:Shellsort")
    space = 'solver = "shellsort"\n[parameters]\nshrink = { real = [1.1, 20.0], log = true, default = 15.0 }\n'
    result = race(space, instances=range(200, 220), cutoff=1e5, budget="100runs", report=False)
    assert result.verdict == "better"
    assert 1.8 < result.params["shrink"] < 5
    assert tuner.race("study", budget="120runs", report=False).spent["runs"] == 120


def test_a_new_model(example, monkeypatch):
    nearest, fitted = example("nearest").Nearest, []
    fit = nearest.__init__
    monkeypatch.setattr(nearest, "__init__", lambda *arguments: fitted.append(1) or fit(*arguments))
    SURROGATES.insert(0, nearest)
    try:
        result = race(
            "[parameters]\nx = { real = [0.0, 1.0], default = 0.1 }\n",
            function=lambda params, *_: (params["x"] - 0.6) ** 2,
            instances=range(20),
            budget="150runs",
        )
    finally:
        SURROGATES.remove(nearest)
    assert len(fitted) > result.spent["races"]
    assert result.params["x"] == pytest.approx(0.6, abs=0.05)
    assert (result.path / "report.html").exists()
