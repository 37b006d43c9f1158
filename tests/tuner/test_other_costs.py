"""Whole studies of relative qualities and of one instance, and the warnings that lead to another cost."""

import random
import re
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import tuner
from tests.tuner.results.conftest import cli  # noqa: F401
from tuner.costs import Quality
from tuner.definition.best_known import read_best_known
from tuner.definition.cost import jobs_of
from tuner.definition.options import define
from tuner.display.summary import summary
from tuner.errors import InputError
from tuner.runs import Instance, Outcome, Status
from tuner.validation.trials import Trials
from tuner.validation.verdict import Estimates


@pytest.fixture
def race(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(function, parameters="x = { real = [0, 1], default = 0.2 }", **options):
        Path("space.toml").write_text(f"[parameters]\n{parameters}\n")
        usual = {"instances": range(20), "test": range(100, 120), "budget": "300runs", "jobs": 1, "report": False}
        return tuner.race(space="space.toml", function=function, **usual | {"out": "study"} | options)

    return run


def size(instance):
    return 1e6 if instance % 100 < 2 else 1e3


def unlike(params, instance, seed, cutoff):
    """At x = 0.8, it is 20% better on 18 of 20 instances, and 1% worse on the two large ones."""
    away = ((params["x"] - 0.8) / 0.6) ** 2
    ratio = 1.01 - 0.01 * away if instance % 100 < 2 else 0.8 + 0.2 * away
    return size(instance) * ratio * random.Random(f"{seed} {params}").gauss(1, 0.002)


def headlines(result):
    return [warning.partition(". ")[0] for warning in result.data["warnings"]]


def test_large_instances_that_decide_the_mean_are_a_warning(race):
    assert "A few large instances decide the mean" in headlines(race(unlike))
    assert "A few large instances decide the mean" not in headlines(
        race(lambda p, i, *_: 1e3 + i + p["x"], out="alike")
    )


@pytest.mark.parametrize("idle", [0, 20])
@pytest.mark.parametrize("sign", [1, -1])
def test_relative_lets_every_instance_count_alike(race, idle, sign):
    parameters = "x = { real = [0, 1], default = 0.2 }\n" + "".join(
        f"s{k} = {{ choice = [0, 1], default = 0 }}\n" for k in range(idle)
    )
    result = race(
        lambda *run: sign * unlike(*run),
        parameters,
        relative=True,
        maximize=sign < 0,
        report=not idle,
        budget="500runs",
    )
    assert result.verdict == "better" and result.params["x"] == pytest.approx(0.8, abs=0.1)
    assert result.validation["improvement"] == pytest.approx(0.179, abs=0.006)
    assert result.validation["default"]["objective"] == pytest.approx(sign)
    assert re.search(r"an improvement of 1[78](\.\d)?% on the default", summary(result))
    assert abs(result.runs.cost).min() > 700 and not any("large" in line for line in headlines(result))


def test_a_relative_study_is_the_same_on_several_workers_and_cannot_become_a_plain_one(race):
    one, many = (race(unlike, relative=True, budget="80runs", jobs=jobs, out=f"jobs{jobs}") for jobs in (1, 2))
    assert (one.params, one.validation["improvement"]) == (many.params, many.validation["improvement"])
    with pytest.raises(InputError, match="`relative`"):
        tuner.race("jobs1", function=unlike, relative=False, budget="99runs")


def test_best_known_values(race, cli):  # noqa: F811
    Path("best.csv").write_text("name,best\n" + "".join(f"{i},{size(i) / 2}\n" for i in [*range(20), *range(100, 120)]))
    Path("f.py").write_text(f"from {__name__} import unlike as f\ndef run(*run): return f(*run)")
    result = race("f.py:run", best_known="best.csv", report=True)
    assert result.validation["default"]["objective"] == pytest.approx(2, abs=0.01)
    assert result.validation["improvement"] == pytest.approx(0.358, abs=0.012)
    assert "% of the best known values" in summary(result)
    assert "35." in cli("compare", "default", "study", "--jobs", 1).out


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("blocks", [1, 2])
def test_noise_alone_makes_no_relative_gain(maximize, blocks):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        instances = np.repeat(np.arange(100), blocks)
        values = rng.lognormal(0, 0.4, (len(instances), 2)) * 1.1 ** instances[:, None]
        trials = Trials([1, 0], instances.tolist(), [[Outcome(Status.SOLVED, one, 0) for one in row] for row in values])
        verdicts.append(Estimates(trials, Quality(maximize=maximize, relative="default")).compare(0, 1).verdict)
    assert verdicts.count("same") >= 52


@pytest.mark.parametrize(
    "text",
    [
        "a 10.5\nb two 20\n",
        "instance;best\r\na.tsp;10,5\r\nb two.tsp.gz;20\r\n",
        '\ufeff"name","value"\n"a","10.5"\n"sub/b two.tsp",20,,\n',
        "=opt= a 10.5\n=inf= c\n=best= b two 2e1\n",
        "# optima\na : 10.5\nb two:20  # proven\n",
        "best known,year,instance\n10.5,2001,a\n20,,b two\n",
        "A.TSP\t10.5\nsub\\b two.tsp\t20\n",
    ],
)
def test_best_known_files_as_people_save_them(tmp_path, text):
    (tmp_path / "best").write_bytes(text.encode())
    instances = [Instance("a.tsp", "1"), Instance("sub/b two.tsp.gz", "2")]
    assert read_best_known(tmp_path / "best", instances) == {"1": 10.5, "2": 20}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b 1", "no value for 1 of the instances: a.tsp"),
        ("a 0", "is 0"),
        ("a 1\na 2", "line 2: a has two"),
        ("a,1,2", "line 1"),
        ("a 1\nb x", "line 2"),
        ("x/a 1\ny/a 2", "several"),
    ],
)
def test_bad_best_known_files(tmp_path, text, message):
    (tmp_path / "best").write_text(text)
    with pytest.raises(InputError, match=message):
        read_best_known(tmp_path / "best", [Instance("a.tsp", "1")])


def steps(params, instance, seed, cutoff):
    return 1000 * (1.1 - params["x"]) * random.Random(seed).uniform(0.8, 1.2)


@pytest.mark.parametrize("deterministic", [None, True])
def test_one_instance_is_validated_on_fresh_seeds(race, deterministic):
    function = (lambda p, i, s, c: steps(p, i, 0, c)) if deterministic else steps
    result = race(
        function, instances=["m"], test=None, cutoff=1e5, budget="60runs", deterministic=deterministic, report=True
    )
    assert result.verdict == "better" and headlines(result)[0] == "The verdict holds for this one instance alone"
    seeds = result.runs.groupby("split").seed.agg(set)
    assert deterministic or not seeds["train"] & seeds["test"]
    assert "never saw" not in (result.path / "report.html").read_text()


def test_a_study_of_one_instance_that_began_without_a_test_goes_on_without(race):
    race(steps, instances=["m"], test=None, cutoff=1e5, budget="20runs")
    with closing(sqlite3.connect("study/study.db")) as store:
        store.executescript("DELETE FROM instances WHERE split = 'test'; DELETE FROM runs WHERE race < 0;")
    result = tuner.race("study", function=steps, budget="30runs", report=False)
    assert (result.spent["runs"], result.verdict) == (30, "unvalidated")


@pytest.mark.parametrize(("returns", "cost", "warns"), [(5.0, None, True), (True, None, False), (5.0, "time", False)])
def test_numbers_that_a_cutoff_in_seconds_discards_are_a_warning(race, returns, cost, warns):
    result = race(lambda *_: returns, cutoff="1s", cost=cost, budget="10runs", test=[])
    assert ("The numbers that the function returns were ignored" in headlines(result)) == warns
    assert "Answers: none was checked." in summary(result)


def parallel(params, instance, seed, cutoff):
    """More workers take more CPU time, and less on the clock."""
    end = time.process_time() + 0.002 * params["workers"]
    while time.process_time() < end:
        pass
    time.sleep(0.1 * (params["workers"] == 1))
    return True


def test_a_challenger_that_is_slower_on_the_clock_is_a_warning_and_wall_keeps_the_default(race):
    options = {
        "parameters": "workers = { choice = [1, 4], default = 4 }",
        "cutoff": "5s",
        "budget": "24runs",
        "test": range(100, 108),
    }
    by_cpu = race(parallel, cost="time", **options)
    assert by_cpu.params == {"workers": 1} and "The challenger is slower on the wall clock" in headlines(by_cpu)
    by_clock = race(parallel, threads=2, out="wall", **options)
    assert (by_clock.params, by_clock.data["objective"]["cost"]) == ({"workers": 4}, "wall")


def test_the_estimate_of_an_exact_quality_beside_runs_without_one(race):
    def quality(params, *_):
        return None if params["x"] < 3 else params["x"] + 1

    result = race(
        quality, "x = { integer = [0, 10], default = 5 }", instances=range(3), budget="30runs", deterministic=True
    )
    assert result.challenger["attribution"][0]["estimated_gain"] == pytest.approx(2, abs=0.3)


def test_threads_leave_fewer_jobs(monkeypatch):
    monkeypatch.setattr("tuner.definition.cost.usable_cores", lambda: 16)
    assert [jobs_of(define({"space": "s", "threads": threads})) for threads in (None, 5, 32)] == [16, 3, 1]


def test_a_config_file_is_exported_as_the_program_reads_it(cli):  # noqa: F811
    Path("space.toml").write_text("[parameters]\nn = { integer = [1, 9], default = 9 }\n")
    Path("my.conf").write_text("[run]\nseed: {seed}\ncost {n}\n")
    words = (
        "--command",
        "cat {config}",
        "--config-format",
        "my.conf",
        "--read-cost",
        r"cost (\d)",
        "--instances",
        "my.conf",
    )
    assert cli("race", "--space", "space.toml", *words, "--budget", "40runs", "--jobs", 1, "--out", "s").code == 0
    code, out, err = cli("export", "s", "--format", "native")
    assert (code, out) == (0, "[run]\nseed: {seed}\ncost 1\n") and "fill in {seed}" in err
    assert "--format native" in cli("export", "s", "--out", "x.opt").err
    assert "--format native" in re.sub("<.*?>", "", Path("s/report.html").read_text())
    Path("my.conf").write_text("cost {n}\n")
    assert "no longer hold" in cli("race", "s", "--budget", "50runs").err


def test_an_ending_that_says_nothing_is_named_for_a_function(race, cli):  # noqa: F811
    race(steps, cutoff=1e5, budget="10runs", test=[])
    code, _, err = cli("export", "study", "--out", "highs.opt")
    assert code == 0 and "says no format" in err
    assert "no format of its own" in cli("export", "study", "--format", "native").err
