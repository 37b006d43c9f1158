"""`tuner report` and its ablation."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.tuner.report.samples import Page
from tuner.cli.main import app
from tuner.errors import InputError
from tuner.report.ablation import MOST_STEPS, differences, path_between, stored_ablation
from tuner.report.source import read_study
from tuner.space import load_space
from tuner.store.folder import Folder


def report(*words):
    return CliRunner().invoke(app, ["report", *map(str, words)], catch_exceptions=False)


def test_an_ablation_measures_each_change_and_is_kept(copy, plain):
    before = (copy / "study.db").read_bytes()
    assert report(copy, "--ablate").stdout == f"{copy / 'report.html'}\n"
    assert (copy / "study.db").read_bytes() == before
    study = read_study(Folder(copy))
    ablation = stored_ablation(study)
    assert [list(step.changes) for step in ablation.steps] == [["x"], ["kind"], ["idle"]]
    of_x = math.exp(6 * (0.6**2 - (plain.params["x"] - 0.7) ** 2))
    assert [step.against_previous.gain for step in ablation.steps] == pytest.approx([of_x, math.e, 1], rel=0.1)
    assert "kind=b" in Page(copy / "report.html")["ablation"]

    file = copy / "ablation.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"tuned": plain.default}))
    assert stored_ablation(study) is None
    for damaged in b"{", bytes(range(256)):
        file.write_bytes(damaged)
        assert stored_ablation(study) is None


def test_no_ablation_of_a_running_or_changed_study(copy):
    with Folder(copy).locked(), pytest.raises(InputError, match="another process is running"):
        report(copy, "--ablate")
    definition = copy / "study.toml"
    definition.write_text(definition.read_text().replace("100000", "5000"))
    with pytest.raises(InputError, match="change in `cutoff`"):
        report(copy, "--ablate")
    (copy / "tuned.json").unlink()
    with pytest.raises(InputError, match="no challenger to ablate"):
        report(copy, "--ablate")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--figures", "gif"], "pdf, svg, png"),
        (["--budget", "5s"], "Add `--ablate`"),
        (["--ablate", "--budget", "soon"], "cannot read the budget"),
        (["--landscape", "x"], "two different parameters"),
    ],
)
def test_bad_options(copy, words, message):
    with pytest.raises(InputError, match=message):
        report(copy, *words)


def test_a_folder_that_is_no_study(tmp_path):
    with pytest.raises(InputError, match="holds no study"):
        report(tmp_path)


@pytest.mark.parametrize("name", ["probsat", "cadical"])
def test_a_path_only_moves_towards_the_challenger_through_allowed_configurations(name):
    space, rng = load_space(name), np.random.default_rng(1)
    for _ in range(8):
        start, end = space.sample(rng), space.sample(rng)
        path = path_between(space, start, end, lambda units: rng.random(len(units)))
        assert (path[0], path[-1]) == (start, end)
        assert len(path) <= MOST_STEPS + 1
        assert all(space.validate(step) == step for step in path)
        left = [len(differences(step, end)) for step in path]
        assert left == sorted(set(left), reverse=True)


def test_a_switch_brings_its_own_values():
    space = load_space("probsat")
    start, end = (space.closest({"function": function, "cb": cb}) for function, cb in (("poly", 2.0), ("exp", 5.0)))
    assert path_between(space, start, end, lambda units: np.zeros(len(units))) == [start, end]
