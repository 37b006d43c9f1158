import csv
import io
import json

import pytest

import tuner
from solvers import generators, write_dimacs
from tuner.compare import Contender, compare
from tuner.costs import Steps
from tuner.instances import load_split
from tuner.sat.target import BuiltinTarget


@pytest.fixture(scope="module")
def formulas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formulas")
    for seed in range(12):
        write_dimacs(generators.uniform(80, 280, 3, seed), folder / f"{seed}.cnf")
    return folder


@pytest.fixture(scope="module")
def tuned(formulas, tmp_path_factory):
    out = tmp_path_factory.mktemp("tuned")
    fix = {"make": "off", "function": "poly"}
    return tuner.race(space="probsat", fix=fix, instances=formulas, cutoff=2e4, budget="60runs", jobs=1, out=out)


def as_json(cli, *words):
    code, out, err = cli("compare", *words, "--json")
    assert code == 0, err
    return json.loads(out)


def test_scores_are_those_of_the_solvers_themselves(formulas, monkeypatch):
    import solvers

    seen, run = set(), BuiltinTarget.run

    def noting(self, one, stop):
        seen.add((one.instance.path, one.seed))
        return run(self, one, stop)

    monkeypatch.setattr(BuiltinTarget, "run", noting)
    test, cost = load_split(formulas, kind="cnf").test, Steps(300, par=3)
    standings = compare(["probsat", Contender("noisy", "walksat", {"p1": 0.9})], test, cost, runs=2)
    blocks = [(solvers.read_dimacs(path), seed) for path, seed in seen]
    assert len(blocks) == 12
    for row, solver in zip(standings.rows, [solvers.load("probsat"), solvers.load("walksat", p1=0.9)], strict=True):
        answers = [solver.solve(formula, seed, 300) for formula, seed in blocks]
        assert row.score.objective == pytest.approx(sum(a.steps if a.model else 900 for a in answers) / 12)
        assert row.score.solved == pytest.approx(sum(bool(a.model) for a in answers) / 12)
    assert 0 < standings.rows[0].score.solved < 1


def test_a_poor_setting_is_worse_and_the_same_one_is_the_same_with_any_jobs(cli, formulas):
    words = "probsat", "probsat:cb=0.5,eps=2", "probsat:cb=2.38", "--test", formulas, "--cutoff", "2e4"
    data = as_json(cli, *words, "--jobs", 1)
    first, poor, same = data["results"]
    assert (data["instances"], data["blocks"]) == (12, 120)
    assert (first["verdict"], poor["verdict"], same["verdict"]) == (None, "worse", "same")
    assert poor["speedup"] == pytest.approx(first["objective"] / poor["objective"])
    assert poor["interval"][0] < poor["speedup"] < poor["interval"][1] < 1
    assert same["interval"] == [1, 1]
    assert [row["interval"] for row in as_json(cli, *words, "--jobs", 2)["results"]] == [None, poor["interval"], [1, 1]]

    rows = list(csv.DictReader(io.StringIO(cli("compare", *words, "--csv").out)))
    assert [float(row["objective"]) for row in rows] == [row["objective"] for row in data["results"]]
    assert [float(rows[1][key]) for key in ("low", "high")] == poor["interval"]
    table = cli("compare", *words).out.splitlines()
    assert "PAR10 (steps)" in table[0] and table[2].startswith("probsat:cb=0.5,eps=2") and table[2].endswith("worse")


def test_a_study_brings_its_test_split_its_cutoff_and_its_default(cli, tuned):
    data = as_json(cli, "default", tuned.path, tuned.path / "tuned.json", "walksat")
    assert (data["instances"], data["objective"]["cutoff"], data["warnings"]) == (6, 2e4, [])
    assert [row["params"] for row in data["results"]] == [tuned.default, tuned.params, tuned.params, {}]
    assert as_json(cli, "default", tuned.path, "--cutoff", "1s")["objective"]["cost"] == "time"


def test_training_instances_are_pointed_out(cli, tuned, formulas):
    assert "was tuned on 6 of these" in cli("compare", "probsat", tuned.path, "--test", formulas, "--runs", 1).err
    assert "was tuned on" not in cli("compare", "probsat", tuned.path, "--instances", formulas, "--runs", 1).err


def test_a_folder_does_not_hide_a_solver(cli, tuned, formulas, tmp_path):
    (tmp_path / "walksat").symlink_to(tuned.path)
    data = as_json(cli, "walksat", "./walksat", "--runs", 1)
    assert [row["solver"] for row in data["results"]] == ["walksat", "probsat"]


def test_studies_of_a_function(cli, study, quality_study):
    data = as_json(cli, "default", study.path, "--jobs", 1)
    assert data["results"][1]["verdict"] == "better" and data["instances"] == 10
    default, challenger = as_json(cli, "default", quality_study.path, "--jobs", 1, "--runs", 1)["results"]
    assert challenger["improvement"] == pytest.approx(challenger["objective"] - default["objective"])
    assert challenger["improvement"] == pytest.approx(quality_study.validation["improvement"])
    assert "--cost" in cli("compare", study.path, quality_study.path).err


def test_too_few_runs_give_no_interval(cli, formulas):
    data = as_json(cli, "probsat", "walksat", "--test", formulas / "0.cnf", "--runs", 2)
    assert data["results"][1]["interval"] is None and "needs 6 runs" in data["warnings"][0]


def test_stopping_keeps_the_complete_blocks(formulas):
    test, done = load_split(formulas, kind="cnf").test, []
    options = {"runs": 10**6, "progress": lambda: done.append(1), "stopped": lambda: len(done) > 20}
    standings = compare(["probsat", "walksat"], test, Steps(1e4), **options)
    assert 10 <= len(standings.trials.outcomes) <= len(done) / 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["probsat"], "two or more"),
        (["probsat", "walksta"], "Did you mean walksat"),
        (["probsat", ""], "empty"),
        (["probsat", "probsat:bc=1"], "no parameter 'bc'"),
        (["probsat", "probsat:cb=1,cb=2"], "each setting once"),
        (["default", "probsat"], "no study is named"),
        (["probsat", "walksat", "--runs", "0"], "1 or more"),
        (["probsat", "walksat", "--jobs", "0"], "jobs cannot be 0"),
        (["probsat", "walksat", "--budget", "50runs"], "Write a time"),
        (["probsat", "walksat", "--csv", "--json"], "Keep one"),
        (["probsat", "bare.json"], "--test"),
        (["probsat", "odd.json"], "must be a number"),
    ],
)
def test_bad_input(cli, tmp_path, words, message):
    (tmp_path / "bare.json").write_text('{"format": 1, "solver": "probsat", "params": {"cb": 2}}')
    (tmp_path / "odd.json").write_text('{"format": 1, "solver": "probsat", "params": {"cb": [2]}}')
    code, out, err = cli("compare", *words)
    assert (code, out) == (2, "") and message in err
