"""`tuner export --changes`."""

import json
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import tuner
from solvers import catalog
from tuner.export.changes import changes_alone
from tuner.export.settings import Choice, as_arguments
from tuner.space import load_space

PLAIN = """[parameters]
x = { real = [0.0, 1.0], default = 0.1 }
y = { real = [0.0, 1.0], default = 0.2 }
"""


@pytest.fixture
def choice(tmp_path, caplog):
    def make(text, wanted, command=None, fix=None, source="declared"):
        (tmp_path / "space.toml").write_text(text)
        space = load_space(tmp_path / "space.toml").fix(fix or {})
        return Choice(space.closest(wanted), None, space, command, default=space.default(), default_source=source)

    return make


def arguments(choice):
    return as_arguments(changes_alone(choice, as_arguments=True)).rstrip("\n")


def entries(choice):
    return changes_alone(choice, as_arguments=False).written


@pytest.fixture
def edited(study, tmp_path):
    """A study whose result changes x alone."""
    folder = shutil.copytree(study.path, tmp_path / "edited")
    params = study.default | {"x": 0.7}
    (folder / "tuned.json").write_text(json.dumps(study.data | {"params": params, "challenger": {"params": params}}))
    return folder


def test_each_format_writes_the_changes_alone(cli, edited):
    assert cli("export", edited, "--changes") == (0, "--x=0.7\n", "")
    assert cli("export", edited, "--changes", "--format", "env").out == "export TUNED_X=0.7\n"
    assert json.loads(cli("export", edited, "--changes", "--format", "json").out) == {"x": 0.7}
    cli("export", edited, "--changes", "--out", "best.toml")
    assert tomllib.loads(Path("best.toml").read_text()) == {"x": 0.7}


@pytest.mark.parametrize(
    ("form", "cause"), [("irace", "every active"), ("probsat", "other defaults"), ("csv", "runs"), ("optuna", "trials")]
)
def test_formats_that_need_everything_say_so(cli, edited, form, cause):
    code, out, err = cli("export", edited, "--changes", "--format", form)
    assert (code, out) == (2, "") and cause in err
    assert not (edited / "optuna.db").exists()


def test_a_rejected_challenger_gives_no_changes(cli, edited):
    result = tuner.Result(edited)
    (edited / "tuned.json").write_text(json.dumps(result.data | {"params": result.default}))
    code, out, err = cli("export", edited, "--changes", "--format", "json")
    assert (code, out) == (0, "{}\n") and "no changes" in err


def test_a_running_study_has_changes_too(cli, study, edited):
    (edited / "tuned.json").unlink()
    whole = json.loads(cli("export", edited, "--format", "json").out)
    _, out, err = cli("export", edited, "--changes", "--format", "json")
    assert json.loads(out).items() == whole.items() - study.default.items() and "relative" not in err


def test_a_file_away_from_its_study(cli):
    default = {"params": {"x": 0.1, "y": 1, "z": 2}, "source": "promoted"}
    data = {"params": {"x": 0.7, "y": 1, "z": 2}, "provenance": {"options": {"fix": {"y": "1"}}}}
    Path("t.json").write_text(json.dumps(data | {"format": 1, "default": default}))
    _, out, err = cli("export", "t.json", "--changes", "--format", "json")
    assert json.loads(out) == {"x": 0.7, "y": 1}
    assert "relative to the configuration that was live" in err and "away from its study" in err
    Path("t.json").write_text(json.dumps(data))
    code, _, err = cli("export", "t.json", "--changes", "--format", "json")
    assert code == 2 and "needs the default" in err


@pytest.mark.parametrize(
    ("name", "expected"), [("format-1", {"x": 0.699, "kind": "b"}), ("format-1-finished-worse", {"function": "poly"})]
)
def test_format_1(cli, tmp_path, name, expected):
    folder = shutil.copytree(Path(__file__).parents[2] / "fixtures" / name, tmp_path / name)
    (folder / "study.sqlite").rename(folder / "study.db")
    written = json.loads(cli("export", folder, "--changes", "--format", "json").out)
    assert written == expected


@pytest.mark.parametrize(("source", "words"), [("centre", "the centre"), ("initial", "the first initial")])
def test_a_default_that_is_not_the_programs_is_named(choice, caplog, source, words):
    assert entries(choice(PLAIN, {"x": 0.7}, source=source)) == {"x": 0.7}
    assert f"relative to {words}" in caplog.text


def test_a_setting_of_the_user_is_kept(choice, caplog):
    assert entries(choice(PLAIN, {"x": 0.7}, fix={"y": 0.2})) == {"x": 0.7}
    assert caplog.text == ""
    assert entries(choice(PLAIN + 'z = { choice = ["only"] }', {}, fix={"y": 0.9})) == {"y": 0.9, "z": "only"}
    assert "held them fixed: y, z" in caplog.text


def test_a_default_that_a_fixed_value_has_moved_is_kept(choice):
    moved = choice('forbidden = ["y > 0.5 and x < 0.5"]\n' + PLAIN, {}, fix={"y": 0.9})
    assert entries(moved) == moved.default


def test_an_equal_value_with_another_meaning_is_kept(choice, caplog):
    text = """kind = { choice = ["a", "b"], default = "a" }
    z = [{ integer = [1, 9], default = 2, when = "kind == 'a'" }, { integer = [1, 99], default = 50 }]"""
    assert entries(choice(PLAIN + text, {"kind": "b", "z": 2})) == {"kind": "b", "z": 2}
    assert "another meaning: z" in caplog.text


def test_flags_that_write_nothing_when_off(choice, caplog):
    text = PLAIN + "\n".join(f'{n} = {{ choice = [true, false], default = true, flag = "-{n}" }}' for n in "ab")
    assert arguments(choice(text, {"a": False})) == "-b"
    assert "do not pass it: a" in caplog.text and "means another value: b" in caplog.text
    assert entries(choice(text, {"a": False})) == {"a": False}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("prog {params} {instance}", "--y=0.7"),
        ("prog -x {x} -y {y} {instance}", "-y 0.7"),
        ("prog --rate={x} {params} {instance}", "--y=0.7"),
        ("prog {x} {y} {instance}", "0.1 0.7"),
        ("prog --pair={x},{y} {instance}", "--pair=0.1,0.7"),
    ],
)
def test_a_value_is_left_out_only_with_a_flag_of_its_own(choice, command, expected):
    assert arguments(choice(PLAIN, {"y": 0.7}, command)) == expected


def test_a_positional_value_of_the_space_keeps_its_place(choice):
    assert arguments(choice(PLAIN.replace(" }", ', flag = "{}" }'), {"y": 0.7})) == "0.1 0.7"


def test_a_built_in_solver_runs_the_same_configuration():
    space = load_space("probsat")
    default = space.default(lambda values: catalog.defaults("probsat", 3, values))
    published = Choice(default | {"eps": 2.0}, "probsat", space, default=default, default_source="published")
    assert arguments(published) == "--solver probsat --set eps=2"
    promoted = replace(published, default=default | {"cb": 3.0}, params=default | {"cb": 3.0, "eps": 2.0})
    words = shlex.split(arguments(replace(promoted, default_source="promoted")))
    assert words[3::2] == ["function=poly", "cb=3", "eps=2"]
