import logging
import sys
from typing import NamedTuple

import pytest

from tuner.cli.main import main

SPACE = """
[parameters]
x = { real = [0.0, 1.0], default = 0.1 }
kind = { choice = ["a", "=1+1"], default = "a" }
depth = { integer = [1, 100], log = true, default = 3, when = "kind == 'a'" }
"""

TARGET = """
import math, random

def steps(params, instance, seed, cutoff):
    mean = 10 * 3 ** (int(instance) % 5) * math.exp(6 * (params["x"] - 0.7) ** 2 + (params["kind"] == "a"))
    cost = math.ceil(mean * random.Random(f"{params} {instance} {seed}").expovariate(1))
    return cost if cost <= cutoff else None

def score(params, instance, seed, cutoff):
    return 100 * int(instance) - 20 * (params["x"] - 0.7) ** 2 - (params["kind"] == "a")
"""


class Done(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the `tuner` command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("tuner")
    level = logger.level

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["tuner", *map(str, words)])
        for name in "tuner", "solvers":
            monkeypatch.setattr(logging.getLogger(name), "handlers", [])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        return Done(ending.value.code, *capsys.readouterr())

    yield call
    logger.setLevel(level)


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "space.toml").write_text(SPACE)
    (folder / "made_up_target.py").write_text(TARGET)
    return folder


def _study(project, name, **options):
    import tuner

    function = f"{project / 'made_up_target.py'}:{name}"
    usual = {"space": project / "space.toml", "instances": range(20), "budget": "400runs", "jobs": 1}
    return tuner.race(function=function, out=project / name, **usual | options)


@pytest.fixture(scope="session")
def study(project):
    """Its instances differ eighty-fold in cost. Tests must leave it as it is."""
    return _study(project, "steps", cutoff=1e5)


@pytest.fixture(scope="session")
def quality_study(project):
    return _study(project, "score", maximize=True, budget="200runs")
