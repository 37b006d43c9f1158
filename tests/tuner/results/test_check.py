import json
import subprocess

import pytest
import typer
from typer.testing import CliRunner

from solvers import generators, write_dimacs
from tuner.amounts import parse_budget
from tuner.cli.solve import solve

PROGRAM = """#!/bin/sh
printf '%s|' "$@" >> calls.txt; echo >> calls.txt
{body}
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "space.toml").write_text("[parameters]\nn = { integer = [1, 100], default = 10, flag = '{}' }")
    (tmp_path / "in").mkdir()
    for number in range(12):
        (tmp_path / "in" / f"file $({number}).txt").write_text(str(number))

    def flags(body, command="./prog {params} {instance} {seed}"):
        (tmp_path / "prog").write_text(PROGRAM.format(body=body))
        (tmp_path / "prog").chmod(0o755)
        cost = "--read-cost", r"cost (\d+)", "--cutoff", "1000"
        return "check", "--space", "space.toml", "--instances", "in", "--command", command, *cost

    return flags


@pytest.fixture(autouse=True)
def fewest_blocks(monkeypatch):
    monkeypatch.setattr("tuner.check.probes.QUICK", 0)


def test_the_command_shown_is_the_one_that_ran_and_nothing_is_written(cli, program, tmp_path):
    words = program("echo cost $1")
    before = set(tmp_path.rglob("*"))
    code, out, _ = cli(*words, "--out", "new", "--json")
    data, calls = json.loads(out), tmp_path / "calls.txt"
    assert (code, data["ok"], data["failures"]) == (0, True, [])
    assert [(row["runs"], row["cost"]) for row in data["configurations"]] == [
        (3, pytest.approx(row["params"]["n"])) for row in data["configurations"]
    ]
    subprocess.run(data["command"], shell=True, cwd="/", check=True, capture_output=True)
    first, *others, repeated = calls.read_text().splitlines()
    assert first == repeated and len(others) == 14
    assert set(tmp_path.rglob("*")) == before | {calls}


def test_the_forecast_follows_the_costs_and_the_advised_budget_is_enough(cli, program):
    words = *program("echo cost $(( $1 == 10 ? 10 : 40 ))"), "--json"
    data = json.loads(cli(*words, "--budget", "1000steps").out)
    assert data["forecast"]["runs"] == [25, 100]
    wanted = data["forecast"]["wanted_budget"]
    assert f"--budget {wanted}" in data["advice"][0] and 2000 <= parse_budget(wanted)[0] <= 2500
    assert json.loads(cli(*words, "--budget", wanted).out)["advice"] == []
    assert json.loads(cli(*words, "--budget", "1234runs").out)["forecast"]["runs"] == [1234, 1234]


def test_a_space_that_is_screened_wants_far_fewer_runs_for_each_parameter(cli, program, tmp_path):
    lines = (f"s{number} = {{ choice = [0, 1], default = 0 }}\n" for number in range(100))
    (tmp_path / "space.toml").write_text("[parameters]\n" + "".join(lines))
    assert json.loads(cli(*program("echo cost 10"), "--json").out)["forecast"]["wanted_runs"] == 300


def test_a_failing_default_shows_its_output(cli, program):
    code, out, _ = cli(*program(r"printf 'no licence \033[2J\n' >&2; exit 3"))
    assert code == 1 and "exited with code 3" in out and "| no licence" in out and "\033" not in out
    assert "buys" not in out and "Not ready" in out


@pytest.mark.parametrize(
    ("body", "flags", "advice"),
    [
        ("[ $1 = 10 ] && echo cost 5", [], "4 of the 4 samples failed"),
        ("echo cost 5", [], "Check that the parameters reach"),
        ("echo cost 5000", [], "The default solved 0 of 3 runs"),
        ("echo cost $1", ["--command", "./prog {params}"], "has no {instance}"),
        ("echo cost $1", ["--command", "./prog {params} {instance}"], "has no {seed}"),
    ],
)
def test_advice(cli, program, body, flags, advice):
    code, out, _ = cli(*program(body), *flags)
    assert code == 0 and advice in out
    assert "Advice" not in cli(*program("echo cost $1"), "--budget", "1000runs").out


def test_a_slow_target_cannot_hold_up_the_check(cli, program):
    code, out, _ = cli(*program("sleep 100"), "--patience", "0.2s")
    assert code == 1 and "raise --patience" in out


def test_a_study_is_checked_as_it_is_defined_and_stays_as_it_is(cli, study):
    before = {path: path.read_bytes() for path in study.path.iterdir()}
    data = json.loads(cli("check", study.path, "--budget", "900runs", "--samples", 2, "--json").out)
    assert (data["budget"], data["train"], len(data["configurations"])) == ("900runs", 10, 3)
    assert data["configurations"][0]["params"] == study.default and ":steps({'x': 0.1" in data["command"]
    assert {path: path.read_bytes() for path in study.path.iterdir()} == before


def test_a_built_in_solver(cli, tmp_path):
    write_dimacs(generators.uniform(80, 280, 3, 1), tmp_path / "f.cnf")
    data = json.loads(cli("check", "--space", "probsat", "--instances", "f.cnf", "--samples", 0, "--json").out)
    assert data["configurations"][0]["solved"] == 3 and "one instance" in data["advice"][-1]
    app = typer.Typer()
    app.command()(solve)
    assert CliRunner().invoke(app, data["command"].removeprefix("tuner solve ")).exit_code == 10
