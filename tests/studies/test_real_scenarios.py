"""The benchmark on real solvers. Most tests use a made-up solver whose truth is known."""

import argparse
import hashlib
import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from studies.tuners import results
from studies.tuners.peers.axes import axes_of, from_axes, to_axes
from studies.tuners.real import child, forest, records, solvers
from studies.tuners.real.confirm import confirm
from studies.tuners.real.live import Live
from studies.tuners.real.problems import INSTANCES, PROBLEMS, Problem
from studies.tuners.real.record import moved, record
from studies.tuners.real.records import Record
from studies.tuners.real.rows import RESULTS, Row
from studies.tuners.real.run import TUNERS, add_cells, run
from studies.tuners.real.scenario import Scenario
from studies.tuners.real.solvers import MissingError, Report, library, program
from studies.tuners.real.surrogate import Surrogate, slowness
from studies.tuners.real.tables import tables

linux = pytest.mark.skipif(sys.platform != "linux", reason="live runs need Linux")

SPACE = """
[parameters]
fast = { choice = [true, false], default = false }
depth = { integer = [1, 100], log = true, default = 10 }
idle = { ordinal = [0, 1, 2], default = 0 }
weight = { real = [0.0, 1.0], default = 0.5, when = "idle in [1, 2]" }
"""


class Toy(Problem):
    """`fast` halves the cost, a `depth` over 30 makes it 8 times as high, and the others do nothing."""

    @property
    def space_path(self):
        return self.suffix

    def solve(self, params, instance, seed, limit):
        luck = np.random.default_rng([instance, seed, params["fast"], params["depth"]]).normal(0, 0.2)
        cost = 0.05 * (1 + instance % 4) * math.exp(luck) / (1 + params["fast"]) * (8 if params["depth"] > 30 else 1)
        if self.quality:
            return Report(0.1, round(1e6 * (1 + cost / 10)), 1)
        return Report(cost, 1, round(cost * 1e9)) if cost <= limit else Report(limit)


@pytest.fixture(scope="module")
def toys(tmp_path_factory):
    """A surrogate of the run time, and one of a quality."""
    path = tmp_path_factory.mktemp("toy") / "space.toml"
    path.write_text(SPACE)
    problems = [Toy("toy", None, None, path, cutoff=1.0, quality=quality) for quality in (False, True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forest, "TREES", 120)
        return [Surrogate(problem, list(itertools.islice(record(problem, [], []), 1200))) for problem in problems]


def test_a_surrogate_finds_the_true_gains_also_beyond_the_cutoff(toys):
    changed = toys[0].problem.changed
    choices = [changed({}), changed({"idle": 2, "weight": 0.9}), changed({"fast": True}), changed({"depth": 90})]
    gains, truth = Scenario(toys[0]).gains(choices), Scenario(Live(toys[0].problem, rounds=5)).gains(choices)
    assert gains[:2] == truth[:2] == [1, 1]
    assert gains[2] == pytest.approx(truth[2], rel=0.1)
    assert gains[3] == pytest.approx(truth[3], rel=0.5)


def test_a_surrogate_of_a_quality_finds_the_true_gain(toys):
    choices = [toys[1].problem.changed({"fast": True})]
    (gain,), (truth,) = (Scenario(target).gains(choices) for target in (toys[1], Live(toys[1].problem)))
    assert gain - 1 == pytest.approx(truth - 1, rel=0.15)


def test_a_surrogate_has_the_solvers_noise_and_the_same_luck_after_an_idle_change(toys):
    def logs(changes):
        return np.log([toys[0].run(toys[0].problem.changed(changes), 1, seed, math.inf) for seed in range(200)])

    assert logs({}).std() == pytest.approx(0.2, rel=0.25)
    assert (logs({}) == logs({"idle": 1})).all()
    assert abs(np.corrcoef(logs({}), logs({"depth": 11}))[0, 1]) < 0.25


def test_a_capped_run_costs_its_cap_and_a_quality_a_whole_run(toys):
    timed, quality = map(Scenario, toys)
    assert timed.solve(timed.default(1), 0, 1, 10) == (10, 10_000_000)
    assert quality.solve(quality.default(1), 0, 1, quality.cutoff)[0] == quality.default_run == 100_000
    assert timed.default_run == pytest.approx(125_000, rel=0.1)


def test_a_slow_spell_of_the_machine_is_found_and_a_single_slow_run_is_not():
    times = [100, 100, 900, 100, 100, 100, 100, 200, 200, 200, 200]
    assert slowness([Record("reference", 0, 1, t, 1, 1, False, {}) for t in times]).tolist() == [1] * 7 + [2] * 4


def skip_unless_installed(name):
    variable = {"release": "RELEASE_PYTHON", "smac2": "SMAC2", "smac3": "SMAC_PYTHON"}.get(name)
    if variable and variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    if name == "irace" and (
        not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(irace)"]).returncode
    ):
        pytest.skip("R's irace package is not installed")


@pytest.mark.parametrize(
    ("name", "quality"), [*((name, False) for name in TUNERS), ("ours", True), ("irace", True), ("optuna", True)]
)
def test_a_tuner_starts_from_the_default_and_keeps_to_its_budget(toys, name, quality):
    skip_unless_installed(name)
    scenario, runs = Scenario(toys[quality]), 60 if name == "irace" else 20
    choice = TUNERS[name](scenario, runs * scenario.default_run, 1)
    assert choice.note != "refused"
    assert scenario.default(1) in scenario.visits
    assert runs / 2 <= choice.steps / scenario.default_run <= runs + scenario.cutoff / scenario.default_run


def test_results_are_continued_and_confirmed(toys, tmp_path):
    scenario, visits = Scenario(toys[0]), tmp_path / "visits"
    first = list(run([scenario], ["optuna"], [5], 1, tmp_path / "surrogate"))
    second = list(run([scenario], ["optuna"], [5], 2, tmp_path / "surrogate", visits))
    assert results.read(tmp_path / "surrogate", Row) == first + second
    assert [row.repeat for row in first + second] == [1, 2]
    assert json.loads(visits.read_text().splitlines()[0]) == {"problem": "toy", "changes": {}}
    rows, live = [first[0]._replace(changes='{"fast":true}')], Scenario(Live(toys[0].problem))
    assert [row.gain for row in confirm(live, rows, tmp_path / "confirmed")] == [pytest.approx(2, rel=0.15)]
    assert not list(confirm(live, rows, tmp_path / "confirmed"))


def test_a_parameter_that_becomes_active_at_its_default_is_no_change():
    problem = PROBLEMS["acotsp"]
    params = problem.changed({"algorithm": "ras", "schedule": 30})
    assert (params["rasranks"], problem.changes(params)) == (6, {"algorithm": "ras"})


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_peer_gets_the_same_space(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    axes = axes_of(problem.space)
    assert problem.space.default() == problem.changed({})
    for count in range(0, 20, 4):
        params = problem.changed(moved(problem, {}, count, rng))
        assert from_axes(axes, {key: str(value) for key, value in to_axes(axes, params).items()}) == params


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("highs", "6ad0a03d757d"),
        ("cadical", "8797e8fa054d"),
        ("acotsp", "7c7f93ebc26b"),
        ("scip", "de532dd35291"),
        ("cpsat", "af78e820530f"),
    ],
)
def test_the_instances_and_spaces_are_those_of_the_records(name, digest):
    problem = PROBLEMS[name]
    assert hashlib.sha256("".join(map(problem.generator, range(INSTANCES))).encode()).hexdigest()[:12] == digest
    for each in records.read(name)[::200]:
        assert problem.changes(problem.changed(each.changes)) == each.changes


def test_records_are_read_as_they_were_written(tmp_path):
    written = [Record("near", 1, 2, 3, None, 0, True, {"a": 'x,"y', "b": True, "c": 0.5})]
    records.write("toy", written, tmp_path)
    assert records.read("toy", tmp_path) == written


@linux
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_live_run_agrees_with_the_recorded_one(name):
    problem = PROBLEMS[name]
    known = min((each for each in records.read(name) if each.source == "default"), key=lambda each: each.microseconds)
    try:
        report = problem.solve(problem.changed({}), known.instance, known.seed, 10.0)
    except MissingError as error:
        pytest.skip(str(error))
    assert report.answer == pytest.approx(known.answer, rel=0.1 if problem.quality else 0)


@linux
def test_cpsat_finds_a_known_makespan_and_takes_each_kind_of_option(tmp_path):
    problem, shop = PROBLEMS["cpsat"], tmp_path / "shop.txt"
    shop.write_text("0 3 1 2 2 2\n0 2 2 1 1 4\n1 4 2 3\n")
    changes = {"initial_polarity": "POLARITY_TRUE", "use_phase_saving": False, "restart_period": 9}
    try:
        report = solvers.cpsat(problem.space, problem.changed(changes | {"clause_cleanup_ratio": 0.4}), shop, 1, 10.0)
    except MissingError as error:
        pytest.skip(str(error))
    assert report.answer == 11
    assert solvers.cpsat(problem.space, {"num_workers": -1}, shop, 1, 10.0).failed


def test_cpsat_alone_is_held_out():
    parser = argparse.ArgumentParser()
    add_cells(parser)
    assert set(PROBLEMS) - set(parser.parse_args([]).scenarios) == {"cpsat"}


@linux
def test_a_childs_warm_up_is_not_timed():
    spun = []

    def spin():
        start = time.process_time()
        while time.process_time() < start + 0.1:
            pass
        spun.append(True)

    ended = child.call(lambda: str(spun), 5, spin)
    assert ended.output == "[True]"
    assert ended.seconds < 0.05


@linux
def test_a_child_is_limited_by_its_cpu_time_and_may_crash():
    spinning = child.execute([shutil.which("sh"), "-c", "while :; do :; done"], 0.05)
    assert spinning.code is None
    assert 0.05 <= spinning.seconds < 0.5
    assert child.call(lambda: time.sleep(0.3) or "slept", 0.2)[::2] == (0, "slept")
    assert child.call(lambda: 1 / 0, 1).code == 1


def test_a_missing_solver_is_named(monkeypatch):
    monkeypatch.setenv("CADICAL", "/nowhere")
    with pytest.raises(MissingError, match="name it in CADICAL"):
        program("cadical")
    with pytest.raises(MissingError, match="`pip install no_such_solver`"):
        library("no_such_solver.sat.python")


def test_tables_set_ours_against_the_release_at_300_and_count_losses():
    cells = [("release", 300, 0.8), ("ours", 100, 1.6)]
    rows = [
        Row("highs", name, budget, repeat, gain * factor, 3, budget, 5, "{}")
        for name, budget, gain in cells
        for repeat, factor in enumerate([0.99, 1.0, 1.0, 1.01])
    ]
    text = tables(rows, [], [rows[1]._replace(gain=0.9), rows[2]._replace(changes='{"stale":1}')])
    assert "| ours, 100 / release, 300 | **2.00** (1.97 to 2.03) |" in text
    assert "| release, 300 | 3; 4 of 4; 100% |" in text
    assert "| release, 300 | 0.80 and 0.90 (1) |" in text


def test_the_committed_results_can_be_read():
    assert results.read(RESULTS / "surrogate", Row)
