import json

from typer.testing import CliRunner

from tuner.bundled import PROFILES, bundled
from tuner.cli.spaces import app

TEXT = """\
solver = "probsat"
forbidden = ["f == '[b]' and n > 8"]
[parameters]
f = { choice = ["[b]", ":smile:"], default = "[b]", help = "[/oops]" }
n = [{ integer = [1, 9], log = true, when = "f != '[b]'" }, { integer = [1, "2 * m"] }]
m = { choice = [4] }
"""


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_list_names_every_bundled_space():
    names = [space["name"] for space in json.loads(run("list", "--json"))["spaces"]]
    assert "probsat" in names
    assert names == list(bundled("spaces") | PROFILES) == [line.split()[0] for line in run("list").splitlines()[1:]]


def test_show_prints_each_case_and_leaves_text_alone(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT)
    lines = [" ".join(line.split()) for line in run("show", tmp_path / "s.toml").splitlines()]
    assert lines[3:7] == [
        "f choice {[b], :smile:} [b] [/oops]",
        "n integer, log [1, 9] published f != '[b]'",
        "integer [1, 2 * m] published otherwise",
        "m fixed {4}",
    ]
    assert "clause length" in lines[-1]


def test_show_as_json(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT)
    shown = json.loads(run("show", tmp_path / "s.toml", "--json"))
    assert [parameter["name"] for parameter in shown["parameters"]] == ["f", "n", "m"]
    assert shown["parameters"][1]["cases"][1] == {"kind": "integer", "low": 1, "high": "2 * m", "log": False}
    assert shown["forbidden"] == ["f == '[b]' and n > 8"]
