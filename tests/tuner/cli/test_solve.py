import gzip
import json
import signal

import pytest
import typer
from typer.testing import CliRunner

from solvers import Search, write_dimacs
from solvers.generators import planted
from tuner.cli.solve import solve
from tuner.errors import InputError
from tuner.sat import solving

FORMULA = planted(60, 240, [1, 1, 1], seed=1)
CONTRADICTION = "p cnf 3 3\n1 0\n-1 0\n1 2 3 0\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dimacs(FORMULA, "f.cnf")
    tuned = {"format": 1, "solver": "probsat", "params": {"cb": 2.1, "eps": 0.5}}
    (tmp_path / "tuned.json").write_text(json.dumps(tuned))


def invoke(words, stdin=None):
    app = typer.Typer()
    app.command()(solve)
    return CliRunner().invoke(app, words.split(), input=stdin, catch_exceptions=False)


def test_competition_output():
    result = invoke("f.cnf")
    lines = result.stdout.splitlines()
    *model, end = [int(word) for line in lines if line.startswith("v ") for word in line.split()[1:]]
    assert (result.exit_code, end, list(map(abs, model))) == (10, 0, list(range(1, 61)))
    assert FORMULA.satisfied_by([literal > 0 for literal in model])
    assert [line for line in lines if line[:2] not in ("c ", "v ")] == ["s SATISFIABLE"]
    assert max(len(line) for line in lines if line[0] == "v") <= 80


@pytest.mark.parametrize(
    ("words", "stdin", "code", "ending"),
    [
        ("-", "p cnf 0 0", 10, "s SATISFIABLE\nv 0\n"),
        ("-", gzip.compress(b"-1 0"), 10, "s SATISFIABLE\nv -1 0\n"),
        ("- --lenient", "p cnf 1 2\n1 0", 10, "v 1 0\n"),
        ("-", "p cnf 1 1\n0", 20, "s UNSATISFIABLE\n"),
        ("- --cutoff 100", CONTRADICTION, 0, "s UNKNOWN\n"),
        ("- --cutoff 10ms", CONTRADICTION, 0, "s UNKNOWN\n"),
    ],
    ids=range(6),
)
def test_exit_codes(words, stdin, code, ending):
    result = invoke(words, stdin)
    assert result.exit_code == code
    assert result.stdout.endswith(ending)


def test_json_a_config_and_its_overrides():
    first, again, other = (
        json.loads(invoke(f"f.cnf --json --config {config} --set cb=2.2 --seed {seed}").stdout)
        for config, seed in (("tuned.json", 1), (".", 1), (".", 2))
    )
    assert (first["status"], first["params"]["cb"], first["params"]["eps"]) == ("SATISFIABLE", 2.2, 0.5)
    assert first["flips"] == again["flips"] != other["flips"]
    assert FORMULA.satisfied_by([literal > 0 for literal in first["model"]])
    unknown = json.loads(invoke("- --json --cutoff 1e3", CONTRADICTION).stdout)
    assert (unknown["status"], unknown["steps"], unknown["model"]) == ("UNKNOWN", 1000, None)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_an_endless_search_with_an_answer(number, monkeypatch, caplog):
    advance, before = Search.advance, signal.getsignal(number)

    def interrupted(self, steps, seconds, stop):
        if seconds is None:
            signal.raise_signal(number)
        return advance(self, steps, seconds, stop)

    monkeypatch.setattr(solving, "_SECONDS_BEFORE_HINT", 0.001)
    monkeypatch.setattr(Search, "advance", interrupted)
    with caplog.at_level("INFO", "tuner"):
        result = invoke("-", CONTRADICTION)
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "s UNKNOWN")
    assert "--cutoff" in caplog.text
    assert signal.getsignal(number) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("none.cnf", "does not exist"),
        ("tuned.json", "not DIMACS"),
        ("f.cnf --solver probsa", "probsat"),
        ("f.cnf --set cb", "name=value"),
        ("f.cnf --set cb=much", "cb must be"),
        ("f.cnf --set noise=1", "no parameter 'noise'"),
        ("f.cnf --cutoff soon", "cutoff"),
        ("f.cnf --config f.cnf", "not JSON"),
        ("f.cnf --config tuned.json --solver walksat", "configures probsat, not walksat"),
    ],
)
def test_bad_input(words, cause):
    with pytest.raises(InputError, match=cause):
        invoke(words)
