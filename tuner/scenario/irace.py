"""Reads irace scenarios, of versions 3 and 4."""

import math
import os
import re
import shutil
from pathlib import Path

from tuner.costs import Cost, Quality, Time
from tuner.errors import InputError, suggestion
from tuner.runs import Instance
from tuner.scenario.configurations import read_configurations
from tuner.scenario.instances import irace_instances
from tuner.scenario.scenario import Scenario, Setting, Settings, resolve
from tuner.space.declare import QUOTED, located, statements, unquote
from tuner.space.expression import evaluator, names_in
from tuner.space.irace_file import MAX_DIGITS
from tuner.space.load import read_space
from tuner.space.parser import parse
from tuner.space.values import as_text
from tuner.targets.runner import IRACE_CMDLINE, RunnerSpec, cmdline_words

# Ignoring one of these would tune something other than what the scenario means.
_REFUSED = {
    "targetEvaluator": "Let the target runner print the cost.",
    "repairConfiguration": "Use forbidden rules or dependent bounds.",
    "initConfigurations": "Use configurationsFile.",
    "instances": "Use trainInstancesFile.",
    "testInstances": "Use testInstancesFile.",
}
KEYS = (
    *_REFUSED,
    *re.findall(
        r"\w+",
        """
        aclib batchmode blockSize boundAsTimeout boundDigits boundMax boundPar boundType budgetEstimation capping
        cappingAfterFirstTest cappingType confidence configurationsFile debugLevel deterministic digits eachTest
        elitist elitistLimit elitistNewInstances execDir firstTest forbiddenFile loadBalancing logFile maxExperiments
        maxTime minExperiments minMeasurableTime minNbSurvival mpi mu nbConfigurations nbExperimentsPerIteration
        nbIterations parallel parameterFile postselection quiet recoveryFile sampleInstances scenarioFile seed
        softRestart softRestartThreshold targetCmdline targetRunner targetRunnerData targetRunnerLauncher
        targetRunnerLauncherArgs targetRunnerParallel targetRunnerRetries targetRunnerTimeout testInstancesDir
        testInstancesFile testIterationElites testNbElites testType trainInstancesDir trainInstancesFile
        """,
    ),
)
_ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=(?!=)|<-)\s*(.*)")
_STATEMENT = re.compile(rf"(?:{QUOTED}|[^;])++")
_UNSET = ("NA", "NULL")


def read_irace_scenario(text: str, path: Path) -> Scenario:
    settings, base = _settings(text, path), resolve(".", path.parent)
    for key, remedy in _REFUSED.items():
        if settings.text(key):
            raise settings.error(key, f"this is not supported. {remedy}")
    cost, budget = _cost(settings), _budget(settings)
    space = read_space(
        settings.required("parameterFile", base, "parameters.txt"),
        settings.integer("digits", 1, MAX_DIGITS),
        settings.existing("forbiddenFile", base),
    )
    table = settings.existing("configurationsFile", base)
    runner = _runner(settings, base, cost)
    jobs, seed = settings.integer("parallel"), settings.integer("seed", -(2**31))
    if settings.peek("testType").lower() in ("f-test", "friedman"):
        settings.text("testType")
    return Scenario(
        space=space,
        runner=runner,
        train=_training(settings, base, runner.workdir),
        test=_instances(settings, "test", base, runner.workdir),
        initial=read_configurations(table, space) if table else [],
        cost=cost,
        budget=budget,
        deterministic=settings.flag("deterministic"),
        seed=None if seed is None else seed % 2**32,
        jobs=None if jobs is None else max(jobs, 1),
        confidence=settings.number("confidence", 0.01, 0.9999),
        first_test=settings.integer("firstTest", 1),
        notes=settings.notes(),
    )


def _cost(settings: Settings) -> Cost:
    bound = settings.number("boundMax")
    if not settings.flag("capping"):
        return Quality(bound or math.inf, "seconds")
    if not bound:
        raise settings.error("capping", "capping needs a limit for one run. Set boundMax to a number of seconds.")
    return Time(bound, "seconds", par=settings.number("boundPar", 1) or 1)


def _budget(settings: Settings) -> str | None:
    runs, seconds = settings.integer("maxExperiments"), settings.number("maxTime")
    if runs and seconds:
        raise settings.error("maxTime", "maxExperiments is set too. Keep one of the two budgets.")
    if seconds:
        return f"{as_text(seconds)}cpu"
    runs = runs or settings.integer("minExperiments")
    return f"{runs}runs" if runs else None


def _runner(settings: Settings, base: Path, cost: Cost) -> RunnerSpec:
    runner, launcher = settings.required("targetRunner", base, "target-runner"), _launcher(settings, base)
    if not launcher and not os.access(runner, os.X_OK):
        raise settings.error(
            "targetRunner", f"{runner} is not executable. Run `chmod +x` on it, or set targetRunnerLauncher."
        )
    return RunnerSpec(
        style="aclib" if settings.flag("aclib") else "irace",
        argv=(launcher, str(runner)) if launcher else (str(runner),),
        workdir=settings.existing("execDir", base, folder=True) or base,
        cmdline=_cmdline(settings, has_launcher=bool(launcher)),
        bound=math.isfinite(cost.cutoff),
        bound_digits=settings.integer("boundDigits", 0, MAX_DIGITS) or 0,
    )


def _launcher(settings: Settings, base: Path) -> str | None:
    if not (name := settings.text("targetRunnerLauncher")):
        return None
    program = shutil.which(resolve(name, base)) or shutil.which(name)
    if not program:
        raise settings.error(
            "targetRunnerLauncher", f"there is no program {name!r} on PATH or in {base}. Install it or give its path."
        )
    return str(program)


def _cmdline(settings: Settings, has_launcher: bool) -> str:
    key, cmdline = "targetCmdline", settings.text("targetCmdline")
    if not cmdline and has_launcher:
        # In version 3, {targetRunnerArgs} stands for everything after the runner.
        key = "targetRunnerLauncherArgs"
        cmdline = settings.text(key).replace("{targetRunnerArgs}", IRACE_CMDLINE)
    with located(settings.place(key)):
        cmdline_words(cmdline or IRACE_CMDLINE)
    return cmdline or IRACE_CMDLINE


def _training(settings: Settings, base: Path, workdir: Path) -> list[Instance]:
    # Version 3 puts the default folder before each entry of a list, and version 4 has no default folder.
    has_default = not settings.peek("trainInstancesFile") or (base / "Instances").is_dir()
    instances = _instances(settings, "train", base, workdir, "Instances" if has_default else "")
    if not instances:
        raise settings.error(
            "trainInstancesDir", "there are no training instances. Name a folder here, or a list in trainInstancesFile."
        )
    return instances


def _instances(settings: Settings, role: str, base: Path, workdir: Path, default_folder: str = "") -> list[Instance]:
    listing = settings.existing(f"{role}InstancesFile", base)
    folder = settings.existing(f"{role}InstancesDir", base, default_folder, folder=True)
    return irace_instances(folder, listing, workdir)


def _settings(text: str, path: Path) -> Settings:
    """The last value of each key, as text. Of R, only assignments of constants are read."""
    entries: dict[str, Setting] = {}
    for line, where in statements(text, path):
        for statement in filter(None, map(str.strip, _STATEMENT.findall(line))):
            with located(where):
                found = _ASSIGNMENT.fullmatch(statement)
                if not found:
                    raise InputError(f"`{statement[:200]}` is not `key = value`. R code is not run here: remove it.")
                key, value = found.groups()
                # irace leaves names with a leading dot to the user.
                if key not in KEYS and not key.startswith("."):
                    raise InputError(f"unknown key {key!r}. {suggestion(key, KEYS)}")
                if value in _UNSET:
                    entries.pop(key, None)
                else:
                    entries[key] = Setting(key, _constant(key, value), where)
    return Settings(path, entries)


def _constant(key: str, code: str) -> str:
    if re.fullmatch(QUOTED, code):
        return unquote(code)
    try:
        tree = parse({"T": "TRUE", "F": "FALSE"}.get(code, code))
    except InputError:
        tree = None
    value = None if tree is None or names_in(tree) else evaluator(tree)({})
    if value is None:
        raise InputError(
            f"the value of {key}, `{code[:200]}`, is not a number, TRUE, FALSE or text in straight quotes. "
            "R code is not run here: write the value itself."
        )
    return as_text(value)
