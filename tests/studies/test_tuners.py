"""The benchmark against other tuners, on tiny formulas."""

import json
import math
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from studies.tuners import ours, results
from studies.tuners.measure import Meter, score
from studies.tuners.peers import signed_rank
from studies.tuners.peers.axes import axes_of, from_axes, to_axes
from studies.tuners.results import Row
from studies.tuners.run import TUNERS, run
from studies.tuners.scenarios import SCENARIOS, Scenario
from studies.tuners.tables import geometric_mean, ratio, tables
from tuner.sat.sets import joint_digest
from tuner.space import load_space

RECIPE = """
generator = "planted"
variables = 60
clauses = 250
keep = [0.1933, 0.1133, 0.08]
cutoff = 2000
train = { seeds = { first = 1, last = 8 } }
test = { seeds = { first = 9, last = 16 } }
"""
BLIND = {"function": "exp", "make": "off", "cb": 1.2, "restart": "fixed", "interval": 1.0}


class BadStart(Scenario):
    def default(self, repeat):
        return dict(BLIND)


@pytest.fixture
def tiny(tmp_path):
    (tmp_path / "tiny.toml").write_text(RECIPE)
    return BadStart("tiny", "probsat", tmp_path / "tiny.toml", budget=400_000, score_steps=50_000)


def skip_unless_installed(name):
    if name.startswith("irace") and not (
        shutil.which("Rscript") and subprocess.run(["Rscript", "-e", "library(irace)"]).returncode == 0
    ):
        pytest.skip("R's irace package is not installed")
    if name == "smac" and "SMAC_PYTHON" not in os.environ:
        pytest.skip("SMAC_PYTHON names no Python with smac")


@pytest.mark.parametrize("name", ["random", "optuna", "irace", "irace-capping", "smac", "ours"])
def test_a_tuner_spends_its_budget_and_leaves_a_bad_default(tiny, name):
    skip_unless_installed(name)
    choice = TUNERS[name](tiny, tiny.budget, 1)
    assert choice.note == ""
    assert choice.steps == pytest.approx(tiny.budget, rel=0.25 if name.startswith("irace") else 0.01)
    assert score(tiny, choice.params).par10 < score(tiny, BLIND).par10 / 2


def test_a_refusal_of_irace_is_noted_and_scores_as_the_default(tiny):
    skip_unless_installed("irace")
    choice = TUNERS["irace"](tiny, 10_000, 1)
    assert (choice.note, choice.params) == ("refused", BLIND)


def test_a_capped_run_costs_its_cap_and_counts_as_unsolved(tiny):
    meter = Meter(tiny, 10)
    assert meter.run(BLIND, 0, 1, cap=10) == (10, 20_000)
    assert (meter.steps, meter.runs, meter.exhausted) == (10, 1, True)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_tuner_gets_the_same_space_and_default(name, tmp_path):
    scenario = SCENARIOS[name]
    axes = axes_of(scenario.space)
    for repeat in range(100):
        default = scenario.default(repeat)
        assert from_axes(axes, {key: str(value) for key, value in to_axes(axes, default).items()}) == default
        if repeat < 5:
            (tmp_path / "space.toml").write_text(ours.space_starting_at(scenario, default))
            space = load_space(tmp_path / "space.toml")
            assert space.has_defaults
            assert (space.default(), space.dimensions) == (default, scenario.space.dimensions)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_formulas_are_those_of_the_results(name):
    scenario = SCENARIOS[name]
    for formulas, half in (scenario.train, scenario.recipe.train), (scenario.test, scenario.recipe.test):
        assert len(formulas) >= 40
        assert joint_digest(formula.digest for formula in formulas) == half.digest


@pytest.mark.parametrize("count", [2, 3, 7, 14, 50, 51])
@pytest.mark.parametrize("spread", [1, 4, 10**9])
def test_the_fast_signed_rank_test_agrees_with_scipy(count, spread):
    differences = np.random.default_rng([count, spread]).integers(-spread, spread + 1, count).astype(float)
    expected = stats.wilcoxon(differences, alternative="greater", zero_method="zsplit").pvalue
    assert signed_rank.wilcoxon(differences, "greater", "zsplit").pvalue == pytest.approx(expected)


def test_a_second_call_runs_only_what_is_missing(tiny, tmp_path):
    scenarios = [replace(tiny, budget=90_000)]
    first = list(run(scenarios, ["random"], [1], 2, tmp_path))
    second = list(run(scenarios, ["random"], [1, 3], 2, tmp_path))
    assert [row[2:4] for row in first + second] == [(90_000, 1), (90_000, 2), (30_000, 1), (30_000, 2)]
    assert results.read(tmp_path, Row) == first + second
    assert first[0].par10 == pytest.approx(score(tiny, json.loads(first[0].params)).par10, abs=0.06)


def test_a_damaged_result_names_its_line(tmp_path):
    results.append(tmp_path, Row("3sat", "ours", 1, 1, 1.0, 0.0, 1, 1, "{}"))
    with (tmp_path / "3sat" / "ours.csv").open("a") as file:
        file.write("3sat,ours,1,2,1")
    with pytest.raises(ValueError, match=r"ours\.csv:3"):
        results.read(tmp_path, Row)


def test_intervals_are_students_and_welchs_on_logarithms():
    a, b = [1, 2, 4, 8], [3, 30, 9]
    assert geometric_mean(a)[0] == pytest.approx(math.sqrt(8))
    assert np.log(geometric_mean(a)[1:]) == pytest.approx(stats.ttest_1samp(np.log(a), 0).confidence_interval())
    welch = stats.ttest_ind(np.log(a), np.log(b), equal_var=False)
    assert np.log(ratio(a, b)[1:]) == pytest.approx(welch.confidence_interval())


def test_tables_set_ours_at_a_third_against_a_peer_at_the_full_budget():
    full = SCENARIOS["3sat"].budget
    cells = [("irace", full, 200), ("ours", full // 3, 100), ("ours-no-caps", full // 3, 100)]
    rows = [
        Row("3sat", name, budget, repeat, level * factor, 0.01, budget, 5, "{}")
        for name, budget, level in cells
        for repeat, factor in enumerate([0.99, 1.0, 1.01])
    ]
    text = tables(rows)
    assert "| ours, a third / irace | **0.50** (0.49 to 0.51) |" in text
    assert "| ours-no-caps, a third / ours, a third | 1.00 (0.98 to 1.02) |" in text
    assert "full budget / irace" not in text
