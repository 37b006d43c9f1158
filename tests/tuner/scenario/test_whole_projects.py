"""Whole studies of projects whose runner logs its calls, beside irace itself where that is installed."""

import itertools
import re
from typing import NamedTuple

import pytest

import tuner

RUNNER = """#!/bin/sh
call=$(printf '%s|' "$@")
echo "+ $$ $PWD|$call" >> {log}
sleep 0.02
echo "- $$" >> {log}
echo 1 1
"""
PARAMETERS = 'algo "--" c (fast)\nrate "--rate=" r (0.1, 0.9)\nsize "-n " i (100, 900)\n'
COMMON = 'maxExperiments = 40\nnbIterations = 1\nseed = 1\nlogFile = ""\n'
PROJECTS = {
    "serial": "",
    "parallel": "parallel = 2",
    "parallel, one instance": 'parallel = 2\ntrainInstancesFile = "one.txt"',
    "bounded, in another folder": 'capping = 1\nboundMax = 20\nexecDir = "Instances"',
    "a list with arguments": '.name = "list"\ntrainInstancesFile = paste0(.name, ".txt")\ndeterministic = 1',
    "a launcher": 'targetRunnerLauncher = "/bin/sh"\ntargetRunnerLauncherArgs = "{targetRunner} x {targetRunnerArgs}"',
}


class Calls(NamedTuple):
    shapes: set
    most_at_once: int
    shared_ids: bool


def logged(log):
    """Empties the log. A shape is a call without its numbers."""
    running, shapes, most, shared = {}, set(), 0, False
    for sign, process, *call in (line.split(" ", 2) for line in log.read_text().splitlines()):
        if sign == "-":
            del running[process]
            continue
        shapes.add(re.sub(r"\d[\d.]*", "N", call[0]))
        ids = re.findall(r"\|(\d+)\|(\d+)\|", call[0])[0]
        shared |= ids in running.values()
        running[process] = ids
        most = max(most, len(running))
    log.unlink()
    return Calls(shapes, most, shared)


@pytest.mark.parametrize("name", PROJECTS)
def test_calls_have_the_shape_and_the_overlap_that_they_have_under_irace(project, run_irace, tmp_path, name):
    log = tmp_path / "log"
    files = {f"Instances/i{number}": str(number) for number in range(8)} | {"one.txt": "i1\n"}
    files |= {"list.txt": "".join(f"i{number} --best {number}\n" for number in range(8)), "parameters.txt": PARAMETERS}
    scenario = project(files | {"scenario.txt": f"{COMMON}{PROJECTS[name]}\n", "target-runner": RUNNER.format(log=log)})
    run_irace()
    theirs = logged(log)
    tuner.race(scenario=scenario, out=tmp_path / "study", test=[], report=False)
    ours = logged(log)
    assert ours.shapes == theirs.shapes
    assert ours.most_at_once == theirs.most_at_once == 1 + name.startswith("parallel")
    assert not ours.shared_ids and not theirs.shared_ids


SMAC = {
    "space.pcs": "noise [0, 1] [0.5]\n",
    "wrapper": '#!/bin/sh\necho "Result for SMAC: SAT, 2, 0, $7, $5"\n',
    "train.txt": "a\nb\nc\n",
}
SCENARIO = "algo = ./wrapper\nparamfile = space.pcs\ninstance_file = train.txt\nrun_obj = quality\n"


@pytest.mark.parametrize(
    ("limits", "runs"),
    [(("wallclock_limit = 9999", "runcount_limit = 12"), 12), (("tunerTimeout = 20", "runcount_limit = 99"), 10)],
)
def test_the_first_budget_that_is_used_up_ends_the_tuning(project, tmp_path, limits, runs):
    for number, lines in enumerate(itertools.permutations(limits)):
        scenario = project(SMAC | {"scenario.txt": SCENARIO + "\n".join(lines)})
        assert tuner.race(scenario=scenario, out=tmp_path / str(number), report=False).spent["runs"] == runs
    assert tuner.race(tmp_path / "0", budget="30runs", report=False).spent["runs"] == 30
