"""Reads irace scenarios, of versions 3 and 4."""

import math
import os
import re
import shutil
from pathlib import Path

from tuner.cores import usable_cores
from tuner.costs import Cost, Quality, Time
from tuner.errors import InputError, suggestion
from tuner.runs import Instance
from tuner.scenario.configurations import read_configurations
from tuner.scenario.instances import irace_instances, labelled_instances
from tuner.scenario.r_file import read_variables
from tuner.scenario.scenario import Begun, Scenario, Setting, Settings, resolve, windows_hint
from tuner.space.declare import located
from tuner.space.irace_file import MAX_DIGITS
from tuner.space.load import read_space
from tuner.space.values import as_text
from tuner.targets.runner import IRACE_CMDLINE, RunnerSpec, cmdline_words

# Ignoring one of these would tune something other than what the scenario means.
_REFUSED = {
    "targetEvaluator": "Let the target runner print the cost.",
    "repairConfiguration": "Use forbidden rules or dependent bounds.",
    "initConfigurations": "Use configurationsFile.",
    "parameters": "Use parameterFile.",
    "forbiddenExps": "Put the rules under [forbidden] in the parameter file.",
    "targetRunnerParallel": "Remove it, and set `parallel` or give --cluster.",
    "batchmode": "Let the target runner do the run itself and print the cost, and give --cluster.",
    "recoveryFile": "Remove it, and put the best configurations of that run into configurationsFile.",
}
_SINCE_FORMAT_1 = ("targetRunnerParallel", "batchmode", "recoveryFile", "targetRunnerTimeout", "minMeasurableTime")
_OLD_CALL = 'targetCmdline = "{instance} {configurationID} {targetRunnerArgs}"'
OLD_KEYS = {
    "hookRun": f"targetRunner. For the arguments that irace 1 passed, add {_OLD_CALL}",
    "hookEvaluate": "targetEvaluator, which is not supported. Let the target runner print the cost",
    "hookRunParallel": "targetRunnerParallel, which is not supported. Set `parallel` or give --cluster",
    "hookRunData": "targetRunnerData",
    "instanceDir": "trainInstancesDir",
    "instanceFile": "trainInstancesFile",
    "testInstanceDir": "testInstancesDir",
    "testInstanceFile": "testInstancesFile",
    "candidatesFile": "configurationsFile",
    "nbCandidates": "nbConfigurations",
    "timeBudget": "maxTime",
    "timeEstimate": "budgetEstimation, which has no effect here. Remove it",
    "sgeCluster": "batchmode, which is not supported. Remove it, and give --cluster",
    "configurationFile": "scenarioFile, which has no effect here. Remove it",
}
"""The keys of irace 1, with those that took their place."""
KEYS = (
    *_REFUSED,
    *re.findall(
        r"\w+",
        """
        aclib blockSize boundAsTimeout boundDigits boundMax boundPar boundType budgetEstimation capping
        cappingAfterFirstTest cappingType confidence configurationsFile debugLevel deterministic digits eachTest
        elitist elitistLimit elitistNewInstances execDir firstTest forbiddenFile instances loadBalancing logFile
        maxExperiments maxTime minExperiments minMeasurableTime minNbSurvival mpi mu nbConfigurations
        nbExperimentsPerIteration nbIterations parallel parameterFile postselection quiet sampleInstances scenarioFile
        seed softRestart softRestartThreshold targetCmdline targetRunner targetRunnerData targetRunnerLauncher
        targetRunnerLauncherArgs targetRunnerRetries targetRunnerTimeout testInstances testInstancesDir
        testInstancesFile testIterationElites testNbElites testType trainInstancesDir trainInstancesFile
        """,
    ),
)
_LEAST_TIME = 0.01
"""irace's default for minMeasurableTime."""


def read_irace_scenario(text: str, path: Path, begun: Begun | None) -> Scenario:
    settings, base = _settings(text, path, begun), resolve(".", path.parent)
    settings.refuse(_REFUSED, harmless=("0", "false"))
    budget = _budget(settings)
    cost, caps = _cost(settings)
    full_precision = settings.flag("aclib") and not settings.format_1
    space = read_space(
        settings.required("parameterFile", base, "parameters.txt"),
        settings.integer("digits", 1, MAX_DIGITS) or (MAX_DIGITS if full_precision else None),
        settings.existing("forbiddenFile", base),
    )
    table = settings.existing("configurationsFile", base)
    runner = _runner(settings, base, cost, caps)
    seed = settings.integer("seed", -(2**31))
    if settings.peek("testType").lower() in ("f-test", "friedman"):
        settings.text("testType")
    return Scenario(
        space=space,
        runner=runner,
        train=_training(settings, base, runner.workdir),
        test=_listed(settings, "testInstances", runner.workdir) or _instances(settings, "test", base, runner.workdir),
        initial=read_configurations(table, space) if table else [],
        cost=cost,
        budget=budget,
        deterministic=settings.flag("deterministic"),
        seed=None if seed is None else seed % 2**32,
        jobs=_jobs(settings),
        confidence=settings.number("confidence", 0.01, 0.9999),
        first_test=settings.integer("firstTest", 1),
        notes=settings.notes(),
    )


def _cost(settings: Settings) -> tuple[Cost, bool]:
    """The cost, and whether a run may get a bound below `boundMax`."""
    bound = settings.number("boundMax")
    implied = bool(bound and settings.number("maxTime")) and settings.peek("elitist").lower() not in ("0", "false")
    capping = settings.flag("capping", default=implied and not settings.format_1)
    if capping and not bound:
        raise settings.error("capping", "capping needs a limit for one run. Set boundMax to a number of seconds.")
    if implied and not settings.peek("capping"):
        settings.remarks.append(
            "maxTime with boundMax turns capping on, as in irace 4, so the runner's cost counts as a time. "
            "If it is a quality, set `capping = 0`."
            if capping
            else "This study goes on without capping, as it began. A new one would cap its runs, as irace 4 does."
        )
    # irace charges the penalty for a timeout whether it caps or not.
    par = settings.number("boundPar", 1) if bound and (capping or not settings.format_1) else None
    if bound and (capping or (par or 1) > 1):
        return Time(bound, "seconds", par=par or 1), capping
    return Quality(bound or math.inf, "seconds"), False


def _jobs(settings: Settings) -> int | None:
    jobs = settings.integer("parallel")
    if jobs and settings.flag("mpi"):
        jobs = min(jobs, usable_cores())
        settings.remarks.append("MPI is not used, so all runs stay on this machine. For more machines, give --cluster.")
    return None if jobs is None else max(jobs, 1)


def _budget(settings: Settings) -> str | None:
    runs, seconds = settings.integer("maxExperiments"), settings.number("maxTime")
    if runs and seconds:
        raise settings.error("maxTime", "maxExperiments is set too. Keep one of the two budgets.")
    if seconds:
        return f"{as_text(seconds)}cpu"
    runs = max(runs or 0, settings.integer("minExperiments") or 0)
    return f"{runs}runs" if runs else None


def _runner(settings: Settings, base: Path, cost: Cost, caps: bool) -> RunnerSpec:
    name, launcher = settings.text("targetRunner"), _launcher(settings, base)
    on_path = name and "/" not in name and not os.path.lexists(base / name) and shutil.which(name)
    runner = Path(on_path) if on_path else settings.required("targetRunner", base, "target-runner")
    if not launcher:
        settings.require_unix("targetRunner", runner)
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
        of_irace=True,
        caps=caps,
        retries=settings.integer("targetRunnerRetries") or 0,
        timeout=settings.number("targetRunnerTimeout") or math.inf,
        least_seconds=0.0 if settings.format_1 else settings.number("minMeasurableTime") or _LEAST_TIME,
        format_1=settings.format_1,
    )


def _launcher(settings: Settings, base: Path) -> str | None:
    if not (name := settings.text("targetRunnerLauncher")):
        return None
    program = shutil.which(resolve(name, base)) or shutil.which(name)
    if not program:
        remedy = windows_hint(name) or "Install it or give its path."
        raise settings.error("targetRunnerLauncher", f"there is no program {name!r} on PATH or in {base}. {remedy}")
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
    instances = _listed(settings, "instances", workdir)
    instances = instances or _instances(settings, "train", base, workdir, "Instances" if has_default else "")
    if not instances:
        raise settings.error(
            "trainInstancesDir", "there are no training instances. Name a folder here, or a list in trainInstancesFile."
        )
    return instances


def _listed(settings: Settings, key: str, workdir: Path) -> list[Instance]:
    return labelled_instances(settings.text(key).splitlines(), workdir)


def _instances(settings: Settings, role: str, base: Path, workdir: Path, default_folder: str = "") -> list[Instance]:
    key, listing = f"{role}InstancesDir", settings.existing(f"{role}InstancesFile", base)
    if listing and (prefix := settings.text(key, default_folder)):
        folder: Path | None = resolve(prefix, base)
        if not os.path.isdir(resolve(prefix, base)):  # noqa: PTH112 (never raises)
            settings.remarks.append(f"There is no folder {folder}. As under irace, it is put before each instance.")
    else:
        folder = settings.existing(key, base, default_folder, folder=True)
    instances = irace_instances(folder, listing, workdir, settings)
    if not instances and (source := listing or folder):
        if role == "train":
            raise InputError(f"{source} holds no instance. Add some.")
        settings.remarks.append(f"{source} holds no instance, so there is no test split.")
    return instances


def _settings(text: str, path: Path, begun: Begun | None) -> Settings:
    """The last value of each key, as text."""
    entries: dict[str, Setting] = {}
    for key, (value, where, used) in read_variables(text, path).items():
        with located(where):
            if key not in KEYS:
                # irace leaves names with a leading dot to the user. Any other is no typo if the file reads it.
                if not (key.startswith(".") or used):
                    raise InputError(_unknown(key))
            elif isinstance(value, InputError):
                raise InputError(
                    f"{key}: this is not supported. {_REFUSED[key]}" if key in _REFUSED else _hint(key, value)
                )
            elif len(value) > 1 and key not in ("instances", "testInstances"):
                raise InputError(f"{key} has {len(value)} values. Give one.")
            elif value:
                entries[key] = Setting(key, "\n".join(map(as_text, value)), where)
    return Settings(path, entries, begun, _SINCE_FORMAT_1)


def _hint(key: str, error: InputError) -> str:
    if key == "targetRunner" and "`function" in str(error):
        return "targetRunner is an R function, and R code is not run here. Move it into a script for Rscript."
    return str(error)


def _unknown(key: str) -> str:
    if key in OLD_KEYS:
        return f"{key} is a key of irace 1. Its place was taken by {OLD_KEYS[key]}."
    return f"unknown key {key!r}. {suggestion(key, [known for known in KEYS if known not in _REFUSED])}"
