import json

import pytest
from typer.testing import CliRunner

from tuner.cli.instances import app
from tuner.errors import InputError

RECIPE = 'generator = "planted"\nvariables = 9\nclauses = 20\nkeep = [1, 1, 1]\ntrain.seeds = [1, 2]\ntest.seeds = [3]'


@pytest.fixture(autouse=True)
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.toml").write_text(RECIPE)


def output(words):
    result = CliRunner().invoke(app, words.split(), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_list():
    sets = {row["name"]: row for row in json.loads(output("list --json"))["sets"]}
    assert sets.keys() == {"3sat250", "3sat1k", "3sat10k", "5sat500", "7sat90", "barthel", "qhid"}
    assert ["3sat250", "3", "250", "1065", "100", "100"] in [line.split()[:6] for line in output("list").splitlines()]


def test_generated_files_are_the_recipes_instances(tmp_path):
    assert output("generate tiny.toml --out here") == output("generate tiny.toml --out here") == f"{tmp_path}/here\n"
    written, made = (json.loads(output(f"show {x} --json")) for x in ("here/train --test here/test", "tiny.toml"))
    for half, count in ("train", 2), ("test", 1):
        assert len({(one["name"], one["key"]) for one in written[half] + made[half]}) == len(made[half]) == count
    assert json.loads(output("generate tiny.toml --json"))["test"] == [made["test"][0]["path"]]


def test_generate_never_replaces_a_users_file(tmp_path):
    output("generate tiny.toml --out here")
    (mine := tmp_path / "here/test/tiny-0003.cnf").write_text("mine")
    with pytest.raises(InputError, match="holds something else"):
        output("generate tiny.toml --out here")
    assert mine.read_text() == "mine"
    with pytest.raises(InputError, match="Did you mean 'qhid'"):
        output("generate qhd")


def test_show(tmp_path):
    output("generate tiny.toml --out .")
    assert output("show .").splitlines()[1:] == [
        "train   2 instances, variables 9, clauses 20, longest clause 3",
        "test    1 instance, variables 9, clauses 20, longest clause 3",
        "note    Skipped, being no DIMACS CNF (1): tiny.toml.",
    ]
    assert output("show . --any-files").splitlines()[1:] == ["train   2 instances", "test    2 instances"]
