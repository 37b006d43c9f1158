import math
import re
import shutil
import subprocess
from threading import Event

import pytest

from tests.tuner.targets.conftest import runner_target
from tuner.costs import Quality, Steps, Time
from tuner.errors import InputError
from tuner.runs import Instance, Run, Status
from tuner.space import load_space
from tuner.targets.runner import RunnerSpec

TIME = Time(10.0)
QUALITY = Quality()
RECORD = "printf '%s|' \"$@\" >> calls; echo >> calls\n"


@pytest.fixture
def runner(script, space, tmp_path, closing):
    def runner(style, printed, cost=TIME, launcher=(), code=0, **spec):
        program = script(f"{RECORD}cat <<'END'\n{printed}\nEND\nexit {code}")
        return closing(runner_target(RunnerSpec(style, (*launcher, str(program)), tmp_path, **spec), space, cost))

    return runner


@pytest.mark.parametrize(
    ("style", "spec", "expected"),
    [
        ("irace", {}, "2|5|7|label|--mode=plain|--depth=3|"),
        ("irace", {"bound": True}, "2|5|7|label|3|--mode=plain|--depth=3|"),
        ("irace", {"bound": True, "bound_digits": 1}, "2|5|7|label|2.3|--mode=plain|--depth=3|"),
        (
            "irace",
            {"launcher": ["sh"], "cmdline": "-e {targetRunner} 'a b' -s={seed} {bound} {targetRunnerArgs}"},
            "a b|-s=7|--mode=plain|--depth=3|",
        ),
        ("irace", {"cmdline": '"{instance} {seed}" "{targetRunnerArgs}"'}, "label 7|--mode=plain --depth=3|"),
        ("smac", {"quotes": True, "cutoff_length": 50}, "label|0|2.25|50|7|-depth|'3'|-mode|'plain'|"),
        ("smac", {}, "label|0|2.25|2147483647|7|-depth|3|-mode|plain|"),
        ("aclib", {}, "--instance|label|--cutoff|2.25|--seed|7|--config|-depth|3|-mode|plain|"),
    ],
)
def test_arguments(runner, once, tmp_path, style, spec, expected):
    target = runner(style, "", **spec)
    once(target, limit=2.25)
    assert (tmp_path / "calls").read_text().strip() == expected
    assert target.obeys_caps == (style != "irace" or "bound" in spec)


@pytest.mark.parametrize(
    ("printed", "cost", "expected"),
    [
        ("-12.5", QUALITY, (Status.SOLVED, -12.5)),
        ("starting\n 1e3  0.25\r\n", QUALITY, (Status.SOLVED, 1000, 0.25)),
        ("7\n0.5", QUALITY, (Status.SOLVED, 7, 0.5)),
        ("2 2", TIME, (Status.SOLVED, 2, 2)),
        ("10 10.01", TIME, (Status.UNSOLVED, 10, 10.01)),
        ("100 0.5", TIME, (Status.UNSOLVED, 10, 0.5)),
        ("Inf", QUALITY, (Status.WRONG,)),
        *[(bad, QUALITY, (Status.FAILED,)) for bad in ("NaN", "NA", "", "1 2 3", "cost 1")],
    ],
)
def test_irace_results(runner, once, printed, cost, expected):
    assert once(runner("irace", printed, cost, bound=cost is TIME))[: len(expected)] == expected


def test_irace_runner_must_exit_with_zero(runner, once):
    assert once(runner("irace", "1", code=10)).detail.startswith("The runner exited with code 10.")


@pytest.mark.parametrize(
    ("printed", "cost", "expected"),
    [
        ("Result for SMAC: SAT, 1.5, 80, 4, 7", TIME, (Status.SOLVED, 1.5, 1.5)),
        ("Result for ParamILS: UNSAT,1.5,80,4,7\nbye", Steps(100), (Status.SOLVED, 80, 1.5, 80)),
        ("Result of this algorithm run: success, 1.5, -1, -4, 7, a, b", QUALITY, (Status.SOLVED, -4, 1.5)),
        ("Result for SMAC: TIMEOUT, 9.9, 0, 4, 7", TIME, (Status.UNSOLVED, 10, 9.9)),
        ("Result for SMAC: TIMEOUT, 9.9, 0, 4, 7", QUALITY, (Status.SOLVED, 4, 9.9)),
        ("Result for GPS: SUCCESS, 1.5, 4, -", TIME, (Status.SOLVED, 1.5)),
        ("Result for GPS: SUCCESS, 1.5, 4, -", QUALITY, (Status.SOLVED, 4)),
        ("Result for SMAC: SAT, 10.5, 0, 0, 7", TIME, (Status.UNSOLVED, 10)),
        ('Result of this algorithm run: {"status": "SUCCESS", "cost": 3, "runtime": 2}', TIME, (Status.SOLVED, 2)),
        ('Result of this algorithm run: {"status": "SUCCESS", "cost": 3, "runtime": 2}', QUALITY, (Status.SOLVED, 3)),
        *[
            (f"Result for SMAC: {bad}", TIME, (Status.FAILED,))
            for bad in (
                "CRASHED,1,1,1,1",
                "MEMOUT,1,1,1,1",
                "FINE,1,1,1,1",
                "SAT,nan,1,1,1",
                "SAT,-1,1,1,1",
                "SAT",
                "{",
            )
        ],
        ('Result of this algorithm run: {"status": "SUCCESS", "cost": null}', QUALITY, (Status.FAILED,)),
        ("no result", TIME, (Status.FAILED,)),
    ],
)
def test_wrapper_results(runner, once, printed, cost, expected):
    assert once(runner("smac", printed, cost))[: len(expected)] == expected


@pytest.mark.parametrize(
    ("style", "printed"),
    [
        ("smac", "Result for SMAC: TIMEOUT, 5, 0, 0, 7"),
        ("smac", "Result for SMAC: TIMEOUT, 5, 0, nan, 7"),
        ("aclib", 'Result of this algorithm run: {"status": "TIMEOUT", "cost": 2147483647, "runtime": 5}'),
    ],
)
def test_a_reported_timeout_has_no_quality(runner, once, style, printed):
    cost = Quality(5, "seconds")
    outcome = once(runner(style, printed, cost), limit=5)
    assert cost.ending(outcome.status, 5) == "timeout"
    assert math.isnan(cost.score(outcome.status, outcome.cost))
    assert cost.race_score(outcome.status, outcome.cost, 5) == math.inf


def test_a_wrapper_gets_a_whole_real_as_a_real(runner):
    run = Run({"noise": 1.0, "depth": 1}, Instance("a", "a", None, "a"), 7, 10)
    assert runner("smac", "").argv(run)[-4:] == ["-depth", "1", "-noise", "1.0"]
    assert runner("smac", "", format_1=True).argv(run)[-4:] == ["-noise", "1", "-depth", "1"]


def test_a_failed_call_is_retried(runner, once, tmp_path):
    assert once(runner("irace", "1", code=1, retries=2)).status == Status.FAILED
    assert len((tmp_path / "calls").read_text().splitlines()) == 3


def test_abort_ends_the_study(runner, once):
    with pytest.raises(InputError, match=r"(?s)ABORT.*no licence"):
        once(runner("smac", "no licence\nResult for SMAC: ABORT, 0, 0, 0, 7"))


def test_mistyped_cmdline(runner):
    with pytest.raises(InputError, match="Did you mean 'instanceID'"):
        runner("irace", "", cmdline="{instanceId} {targetRunnerArgs}")


@pytest.mark.parametrize("bound", [False, True])
def test_runner_gets_the_arguments_that_irace_gives_it(script, tmp_path, closing, bound):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed, so there is no irace to compare with")
    runner = script(RECORD + 'echo "$(($1 % 3 + 1)) 1"', name="target-runner")
    (tmp_path / "parameters.txt").write_text(
        'algo "--" c (fast, slow)\nrate "--rate=" r (0.0001, 0.0009)\nsize "-n " i (100000, 900000) | algo == "slow"\n'
        'extra "" c ("-a -b", "")\n'
    )
    (tmp_path / "instances.txt").write_text("one --optimum 5\ntwo\n")
    (tmp_path / "scenario.txt").write_text(
        'trainInstancesDir = ""\ntrainInstancesFile = "instances.txt"\nmaxExperiments = 40\nnbIterations = 1\n'
        'seed = 1\nlogFile = ""\n' + ("capping = 1\nboundMax = 20\n" if bound else "")
    )
    code = "if (!requireNamespace('irace', quietly=TRUE)) quit(status=77); irace::irace.cmdline(character())"
    irace = subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True, text=True)
    if irace.returncode == 77:
        pytest.skip("the R package irace is not installed")
    assert irace.returncode == 0, irace.stderr
    theirs = (tmp_path / "calls").read_text().splitlines()
    (tmp_path / "calls").unlink()

    space = load_space(str(tmp_path / "parameters.txt"))
    spec = RunnerSpec("irace", (str(runner),), tmp_path, bound=bound)
    target = closing(runner_target(spec, space, Time(20) if bound else QUALITY))
    for call in theirs:
        configuration, instance_id, seed, name, *rest = call.split("|")
        params = {"algo": "fast" if "--fast" in rest else "slow", "rate": float(re.search(r"rate=([^|]+)", call)[1])}
        params |= {"size": int(rest[rest.index("-n") + 1])} if "-n" in rest else {}
        params["extra"] = "-a -b" if "-a" in rest else ""
        instance = Instance(name, name, None, name, ("--optimum", "5") if name == "one" else ())
        limit = float(rest[len(instance.arguments)]) if bound else QUALITY.cutoff
        target.run(Run(params, instance, int(seed), limit, int(configuration), int(instance_id)), Event())
    assert len(theirs) >= 10
    assert (tmp_path / "calls").read_text().splitlines() == theirs
