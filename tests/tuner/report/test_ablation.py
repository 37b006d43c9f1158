"""`tuner report` and its ablation."""

import json
import math

import pytest
from typer.testing import CliRunner

from tests.tuner.report.samples import Page
from tuner.cli.main import app
from tuner.errors import InputError
from tuner.report.ablation import stored_ablation
from tuner.report.source import read_study
from tuner.store.folder import Folder


def report(*words):
    return CliRunner().invoke(app, ["report", *map(str, words)], catch_exceptions=False)


def test_an_ablation_measures_each_change_and_is_kept(copy, plain):
    before = (copy / "study.db").read_bytes()
    assert report(copy, "--ablate").stdout == f"{copy / 'report.html'}\n"
    assert (copy / "study.db").read_bytes() == before
    study = read_study(Folder(copy))
    ablation = stored_ablation(study)
    assert [list(step.changes) for step in ablation.steps] == [["x"], ["kind"]]
    of_x = math.exp(6 * (0.6**2 - (plain.params["x"] - 0.7) ** 2))
    assert [step.against_previous.gain for step in ablation.steps] == pytest.approx([of_x, math.e], rel=0.1)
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
