"""Reads the scenarios of ParamILS, SMAC and AClib."""

# ruff: noqa: PTH112, PTH113 (unlike pathlib, os.path never raises on a path that a user mistyped)

import math
import os
import re
import shlex
import shutil
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from tuner.costs import Cost, Quality, Steps, Time
from tuner.errors import InputError, suggestion
from tuner.runs import Instance
from tuner.scenario.instances import smac_instances
from tuner.scenario.scenario import Scenario, Setting, Settings, resolve
from tuner.space.declare import statements
from tuner.space.load import read_space
from tuner.space.values import as_text
from tuner.targets.runner import RunnerSpec
from tuner.text import read_text

_SYNONYMS = {
    "algo": "algo_exec ta",
    "execdir": "algo_exec_dir",
    "paramfile": "pcs_file pcs_fn pcs",
    "instance_file": "instances instance_dir train_inst_fn",
    "test_instance_file": "test_instances test_instance_dir test_inst_fn",
    "instance_seed_file": "",
    "test_instance_seed_file": "",
    "run_obj": "run_objective",
    "overall_obj": "intra_obj intra_instance_obj",
    "cutoff_time": "cutoff algo_cutoff_time target_run_cputime_limit",
    "cutoff_length": "",
    "wallclock_limit": "",
    "runcount_limit": "ta_run_limit total_num_runs_limit",
    "tunerTimeout": "cputime_limit algo_runs_timelimit",
    "deterministic": "algo_deterministic",
    "seed": "",
    "wrapper_style": "",
}
_BUDGETS = {"wallclock_limit": "s", "runcount_limit": "runs", "tunerTimeout": "cpu"}
_OBJECTIVES = ("runtime", "runlength", "quality")
_NO_LIMIT = ("inf", "infinity", "max", "none", str(2**31 - 1))
_ASSIGNMENT = re.compile(r"([A-Za-z][\w-]*)(?:\s*[=:]\s*|\s+)(.*)")


def _plain(key: str) -> str:
    return re.sub("[-_]", "", key).lower()


_KEYS = {_plain(word): key for key, synonyms in _SYNONYMS.items() for word in (key, *synonyms.split())}


def is_smac_key(key: str) -> bool:
    return _plain(key) in _KEYS


def read_smac_scenario(text: str, path: Path) -> Scenario:
    settings = _settings(text, path)
    cost, budget, root = _cost(settings), _budget(settings), _root(settings)
    space = read_space(settings.required("paramfile", root))
    workdir = settings.existing("execdir", root, folder=True) or root
    argv = _command(settings, workdir, root)
    runner = RunnerSpec(_style(settings, argv, workdir), argv, workdir)
    train, test = _instances(settings, "", root, workdir), _instances(settings, "test_", root, workdir)
    if not train:
        raise settings.error("instance_file", "there are no training instances. Name a list of them.")
    deterministic, seed = settings.flag("deterministic"), settings.integer("seed")
    return Scenario(space, runner, train, test, [], cost, budget, deterministic, seed, notes=settings.notes())


def _settings(text: str, path: Path) -> Settings:
    entries = {}
    for line, where in statements(text, path):
        found = _ASSIGNMENT.fullmatch(line)
        if not found:
            raise InputError(f"{where}: `{line[:200]}` is not `key = value`. Correct or remove it.")
        spelling, value = found.groups()
        # SMAC has hundreds of options, so only a near miss of one that matters counts as a mistake.
        if not is_smac_key(spelling) and (close := get_close_matches(_plain(spelling), _KEYS, 1, 0.84)):
            raise InputError(f"{where}: unknown key {spelling!r}. Did you mean {_KEYS[close[0]]!r}?")
        if re.fullmatch(r"""\"[^"]*"|'[^']*'""", value):
            value = value[1:-1]
        key = _KEYS.get(_plain(spelling), spelling)
        if not (key in (*_BUDGETS, "cutoff_time", "cutoff_length") and value.lower() in _NO_LIMIT):
            entries[key] = Setting(spelling, value, where)
    return Settings(path, entries)


def _root(settings: Settings) -> Path:
    """Where paths start. SMAC goes by the current folder, which for AClib lies some levels above the scenario."""
    folder = resolve(".", settings.file.parent)
    roots = (folder, Path.cwd(), *folder.parents)
    return next((root for root in roots if os.path.isfile(resolve(settings.peek("paramfile"), root))), folder)


def _cost(settings: Settings) -> Cost:
    objective = settings.text("run_obj").lower()
    if objective not in _OBJECTIVES:
        raise settings.error("run_obj", f"the tuner must know what to minimize. {suggestion(objective, _OBJECTIVES)}")
    overall = settings.text("overall_obj") or "mean10"
    found = re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", overall.lower())
    if not found:
        raise settings.error(
            "overall_obj", f"{overall!r} is not supported. {suggestion(overall, ('mean', 'mean10', 'mean1000'))}"
        )
    key = "cutoff_length" if objective == "runlength" else "cutoff_time"
    cutoff, par = settings.number(key), int(found[1] or 1)
    if objective == "quality":
        return Quality(cutoff or math.inf, "seconds")
    if not cutoff:
        raise settings.error(key, f"tuning for {objective} needs a limit for one run. Give one above 0.")
    return Time(cutoff, "seconds", par) if objective == "runtime" else Steps(cutoff, "steps", par)


def _budget(settings: Settings) -> str | None:
    for key, unit in _BUDGETS.items():
        if amount := settings.integer(key) if unit == "runs" else settings.number(key):
            return as_text(amount) + unit
    return None


def _command(settings: Settings, workdir: Path, root: Path) -> tuple[str, ...]:
    try:
        words = shlex.split(settings.text("algo"))
    except ValueError:
        raise settings.error("algo", "the command has an open quote. Close it.") from None
    if not words:
        raise settings.error("algo", "the command that starts the wrapper is missing. Give it.")
    nearby = [resolve(words[0], base) for base in (workdir, root)]
    on_path = [] if "/" in words[0] else [words[0]]
    program = next(filter(None, map(shutil.which, [*on_path, *map(str, nearby)])), None)
    if program is None and any(map(os.path.isfile, nearby)):
        raise settings.error(
            "algo", f"{words[0]} is not executable. Run `chmod +x` on it, or put its interpreter first."
        )
    if program is None:
        raise settings.error(
            "algo", f"there is no program {words[0]!r} on PATH or in {workdir}. Install it or give its path."
        )
    return (program, *words[1:])


def _style(settings: Settings, argv: tuple[str, ...], workdir: Path) -> Literal["smac", "aclib"]:
    """How the wrapper is called. The two conventions share their keys, so only its own text tells them apart."""
    style = settings.text("wrapper_style").lower()
    if style not in ("", "smac", "aclib"):
        raise settings.error("wrapper_style", f"{style!r} is unknown. {suggestion(style, ('smac', 'aclib'))}")
    if style:
        return "aclib" if style == "aclib" else "smac"
    for path in filter(os.path.isfile, (resolve(word, workdir) for word in argv)):
        try:
            source = read_text(path)
        except InputError:
            continue
        options = set(re.findall(r"--(instance|cutoff|seed|config)(?![\w-])", source))
        is_classic = re.search("Result for (SMAC|ParamILS)", source)
        if not is_classic and ({"instance", "config"} <= options or (options and re.search("""["']status""", source))):
            return "aclib"
    return "smac"


def _instances(settings: Settings, role: str, root: Path, workdir: Path) -> list[Instance]:
    for key, has_seeds in ((f"{role}instance_file", False), (f"{role}instance_seed_file", True)):
        if text := settings.peek(key):
            source = settings.required(key, root, folder=os.path.isdir(resolve(text, root)))
            return smac_instances(source, workdir, root, has_seeds)
    return []
