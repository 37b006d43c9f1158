"""The declared parameters, and the bundled spaces against them."""

import re
import tomllib
from pathlib import Path

import pytest

from solvers import Solver, SolverInputError, catalog
from solvers.recipes import RECIPES

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("name", "k", "given", "expected"),
    [
        ("probsat", 3, {}, {"function": "poly", "make": "off", "cb": 2.38, "cm": 0, "eps": 1, "restart": "never"}),
        ("probsat", 2, {"function": "exp"}, {"cb": 2.5, "cm": 1}),
        ("probsat", 4, {}, {"function": "exp", "cb": 3.03}),
        ("probsat", 5, {}, {"cb": 3.6}),
        ("probsat", 7, {}, {"cb": 4.4}),
        ("probsat", 500, {}, {"cb": 7.3}),
        ("probsat", 3, {"make": "on"}, {"cb": 3.1, "cm": -0.8}),
        ("probsat", 3, {"function": "exp", "cm": 0.4}, {"make": "on", "cb": 3.6, "cm": 0.4}),
        ("probsat", 7, {"make": "on"}, {"cb": 3.2, "cm": 1.4}),
        ("probsat", 3, {"interval": 5}, {"restart": "fixed"}),
        ("walksat", 3, {}, {"p0": 0, "p1": 0.567}),
        ("walksat", 3, {"p0": 0.3}, {"p1": 0.527}),
        ("walksnc", 5, {}, {"p1": 0.25}),
        ("walksat-ga", 7, {}, {"p1": 0.1, "pad": 1.8, "nad": 0.56, "generations": 20, "rho": 0.6, "q": 5}),
        ("sls", 3, {}, {"solver": "probsat", "restart": "never", "p1": 0.567}),
        ("sls", 3, {"solver": "beta-walksat"}, {"restart": "fixed", "interval": 100}),
    ],
)
def test_published_defaults(name, k, given, expected):
    assert catalog.defaults(name, k, given).items() >= expected.items()


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("probsatt", {}, "Did you mean probsat"),
        ("probsat", {"restarts": "luby"}, "Did you mean restart"),
        ("probsat", {"function": "Exp"}, "Did you mean exp"),
        ("probsat", {"cb": True}, "cb must be a number from 0 to 100"),
        ("probsat", {"cb": 10**400}, "cb must be a number"),
        ("probsat", {"function": "exp", "cm": -0.8}, "cm must be above 0"),
        ("walksat", {"p1": 1.5}, "p1 must be a number from 0 to 1"),
        ("walksat-ga", {"generations": 2.5}, "whole number"),
        ("walksat-ga", {"tau_min": 3, "tau_max": 2}, "must not exceed"),
        ("walksat", [("p1", 0.5)], "mapping"),
    ],
)
def test_bad_parameters_are_explained(name, params, message):
    with pytest.raises(SolverInputError, match=message):
        Solver(name, params)


def test_text_is_parsed_by_the_domain():
    assert repr(catalog.parse("walksat-textbook", "max_flips", "1e6")) == "1000000"
    assert catalog.parse("probsat", "cm", " -0.8") == -0.8
    assert catalog.parse("sls", "solver", "walksnc") == "walksnc"
    for text in ("", "high", "nan", "inf"):
        with pytest.raises(SolverInputError, match="cb must be"):
            catalog.parse("probsat", "cb", text)


def test_every_solver_has_a_recipe_and_every_parameter_a_row_in_the_manual():
    assert {*RECIPES, "sls"} == set(catalog.SOLVERS)
    manual = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8")
    assert [name for name in (*catalog.SOLVERS, *catalog.SOLVERS["sls"].parameters) if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("space", [*catalog.SOLVERS, "probsat-exp", "probsat-poly"])
def test_a_space_holds_the_published_values_and_its_ends_run(space, impossible):
    document = tomllib.loads((ROOT / "spaces" / f"{space}.toml").read_text(encoding="utf-8"))
    solver, parameters = document["solver"], document["parameters"]
    fixed = {
        name: entry["choice"][0]
        for name, entry in parameters.items()
        if "choice" in entry and len(entry["choice"]) == 1
    }
    for name, entry in parameters.items():
        for case in entry if isinstance(entry, list) else [entry]:
            given = fixed | dict(re.findall(r"(function) == .(\w+)", case.get("when", "")))
            published = [catalog.defaults(solver, k, given)[name] for k in range(2, 15)]
            assert case.get("default", published[0]) == published[0]
            values = case.get("choice") or case.get("real") or case["integer"]
            assert all(value in values if "choice" in case else values[0] <= value <= values[1] for value in published)
            for value in values:
                assert Solver(solver, given | {name: value}).solve(impossible, steps=2000).steps == 2000
