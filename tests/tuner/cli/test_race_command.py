import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

import tuner
from tuner.bundled import bundled
from tuner.cli.main import app
from tuner.display.summary import summary

TUNER = [sys.executable, "-m", "tuner"]
RECIPE = """
generator = "planted"
variables = 30
clauses = 120
keep = [0.1933, 0.1133, 0.08]
cutoff = 1e5
train = { seeds = { first = 1, last = 8 } }
test = { seeds = { first = 9, last = 16 } }
"""


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(RECIPE)
    return ["race", "--instances", "small.toml", "--no-report", "--budget", "50runs"]


@pytest.mark.parametrize("space", [name for name in bundled("spaces") if name != "cadical"])
def test_every_bundled_solver_space_races(small, space):
    done = CliRunner().invoke(app, [*small, "--space", space, "--json"], catch_exceptions=False)
    result = json.loads(done.stdout)
    assert result["validation"]["tuned"]["solved"] > 0.5
    assert result["failures"]["failed"] == result["failures"]["wrong"] == 0


@pytest.mark.parametrize(
    ("flags", "row"),
    [
        ([], "PAR10 (steps)"),
        (["--cost", "time"], "PAR10 (seconds)"),
        (["--cost", "quality", "--cutoff", "20"], "mean quality"),
    ],
)
def test_each_cost_shows_changes_then_scores_and_plain_lines_of_progress(small, flags, row):
    done = CliRunner().invoke(app, [*small, "--space", "probsat", *flags], catch_exceptions=False)
    assert done.stdout.startswith(("parameter ", "No changes"))
    assert row in done.stdout
    first_race = "\nrace 2: " if "\nbaseline: " in done.stderr else "\nrace 1: "
    assert first_race in done.stderr and "\x1b" not in done.stderr


def test_a_terminal_gets_the_live_display(small):
    ours, theirs = pty.openpty()
    command = [*TUNER, *small, "--space", "probsat", "--budget", "2000runs"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while chunk := os.read(ours, 65536):
                screen += chunk
    os.close(ours)
    assert process.returncode == 0
    assert all(word in screen.decode() for word in ("Race ", "alive", "survivor", "Best so far", "runs left"))


def test_bad_input_exits_with_2_and_no_traceback(small):
    done = subprocess.run([*TUNER, *small, "--space", "probsta"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Did you mean 'probsat'" in done.stderr and "Traceback" not in done.stderr


def test_help_imports_nothing_heavy():
    code = "import sys, tuner.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "optuna", "pandas", "pydantic", "solvers"} & set(loaded)


@pytest.mark.parametrize(("written", "remedy"), [("2", "Upgrade the tuner"), ('"1"', "Write `format = 1`")])
def test_another_format_of_study_toml_gets_its_remedy(tmp_path, written, remedy):
    (tmp_path / "study.toml").write_text(f'format = {written}\nspace = "probsat"')
    with pytest.raises(tuner.InputError, match=remedy):
        tuner.race(tmp_path)


def test_a_challenger_that_lost_the_test_is_not_offered(small):
    def cost(params, instance, seed, cutoff):
        return 1000 * (1 + (params["p1"] - 0.567) ** 2) ** (-20 if instance < 10 else 20)

    space = Path("space.toml")
    space.write_text("[parameters]\np1 = { real = [0.0, 1.0], default = 0.567 }")
    result = tuner.race(
        space=space,
        function=cost,
        instances=range(10),
        test=range(10, 20),
        cutoff=1e6,
        budget="50runs",
        report=False,
        jobs=1,
    )
    assert result.verdict == "worse"
    assert "Use it" not in summary(result) and "larger budget" in summary(result)
