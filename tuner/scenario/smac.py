"""Reads the scenarios of ParamILS, SMAC and AClib."""

# ruff: noqa: PTH112, PTH113 (unlike pathlib, os.path never raises on a path that a user mistyped)

import math
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Literal

from tuner.costs import Cost, Quality, Steps, Time
from tuner.errors import InputError, suggestion
from tuner.runs import Configuration, Instance
from tuner.scenario.instances import labelled_instances, smac_instances
from tuner.scenario.scenario import Begun, Scenario, Setting, Settings, resolve, windows_hint
from tuner.space import Space
from tuner.space.declare import located, statements
from tuner.space.load import read_space
from tuner.space.parameter import split_words
from tuner.space.values import as_number, as_text
from tuner.targets.runner import NO_LIMIT, RunnerSpec
from tuner.text import read_text

# Case, - and _ do not matter, so these cover all the spellings of SMAC 2, ParamILS, GPS and SMAC3.
_MAIN_KEYS = {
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
    "cutoff_length": "algo_cutoff_length",
    "wallclock_limit": "runtime_limit",
    "runcount_limit": "ta_run_limit total_num_runs_limit num_runs_limit number_of_runs_limit max_evals",
    "tunerTimeout": "cputime_limit tunertime_limit algo_runs_timelimit",
    "deterministic": "algo_deterministic",
    "seed": "num_run",
    "wrapper_style": "",
}
_FURTHER_KEYS = {
    "inter_obj": "inter_instance_obj",
    "use_instances": "",
    "instance_suffix": "instance_regex",
    "test_instance_suffix": "test_instance_regex",
    "check_instances_exist": "check_instance_files_exist",
    "validation": "do_validation",
    "cores": "num_concurrent_algo_execs max_concurrent_algo_execs number_of_concurrent_algo_execs",
    "cli_cores": "",
    "retry_crashed_count": "retry_crashed_run_count retry_target_algorithm_run_count",
    "abort_on_crash": "",
    "kill_run_exceeding_captime": "",
    "kill_run_exceeding_captime_factor": "",
    "adaptive_capping": "ac",
    "verify_sat": "",
    "cli_call_params_with_quotes": "",
    "search_subspace": "",
    "initial_incumbent": "",
    "initial_challengers": "",
    "tae": "target_algorithm_evaluator",
    "tae_transform": "",
    "search_subspace_file": "",
    "option_file": "option_file2 secondary_options_file tae_default_file cli_default_file smac_defaults_file",
    "experiment_dir": "",
}
# Ignoring one of these would tune something other than what the scenario means.
_REFUSED = {
    "tae": "Name a wrapper in `algo`, and give --cluster for more machines.",
    "tae_transform": "Let the wrapper print the transformed figures.",
    "search_subspace_file": "Write its values into `search_subspace`, or give them with --fix.",
    "option_file": "Copy that file's keys into the scenario.",
}
_LOOKALIKES = ("numtestinstances",)
"""Keys of SMAC 2 that have no effect here, and would pass for a slip of another."""
_PATHS = ("paramfile", "execdir", "instance_file", "test_instance_file", "instance_seed_file")
_BUDGETS = {"wallclock_limit": "s", "tunerTimeout": "cpu", "runcount_limit": "runs"}
"""The search plans by the first that is set. One in seconds lets it tell cheap runs from dear ones."""
_LIMITS = (*_BUDGETS, "cutoff_time", "cutoff_length")
_OVERRUN = 10.0
"""SMAC 2 kills a wrapper at so many times its cutoff."""
_OBJECTIVES = ("runtime", "runlength", "quality")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w-]*)(?:\s*[=:]\s*|\s+)(.*)")


def _plain(key: str) -> str:
    return re.sub("[-_]", "", key).lower()


def _spellings(synonyms: Mapping[str, str]) -> dict[str, str]:
    return {_plain(word): key for key, words in synonyms.items() for word in (key, *words.split())}


_KEYS = _spellings(_MAIN_KEYS | _FURTHER_KEYS)


def is_smac_key(key: str) -> bool:
    return _plain(key) in _KEYS


def read_smac_scenario(text: str, path: Path, begun: Begun | None) -> Scenario:
    settings = _settings(text, path, begun)
    settings.refuse(_REFUSED, harmless=("cli", "false", "0"))
    cost, budgets, roots = _cost(settings), _budgets(settings), _roots(settings)
    space = _subspace(settings, read_space(settings.required("paramfile", _base(settings, "paramfile", roots))))
    runner = _runner(settings, _base(settings, "execdir", roots), cost)
    train, test = _splits(settings, roots, runner.workdir)
    from_here = resolve(settings.peek("execdir"), Path.cwd())
    differs = from_here != runner.workdir and os.path.isdir(from_here) and not settings.peek("experiment_dir")
    if differs and not begun and path.resolve().is_relative_to(Path.cwd()):
        settings.remarks.append(
            f"The wrapper runs in {runner.workdir}. SMAC 2, started here, would run it in {from_here}. "
            "For that, give `execdir` that path."
        )
    if not settings.peek("deterministic") and not begun:
        settings.remarks.append(
            "The scenario does not set `deterministic`, so each run gets a seed, as under SMAC3. SMAC 2 would take "
            "the program to ignore it. If it does, set `deterministic = 1`."
        )
    return Scenario(
        space=space,
        runner=runner,
        train=train,
        test=test,
        initial=_initial(settings, space),
        cost=cost,
        budget=next(iter(budgets), None),
        further_budgets=tuple(budgets[1:]),
        deterministic=settings.flag("deterministic"),
        seed=settings.integer("seed"),
        jobs=max(settings.integer("cores", 1) or 0, settings.integer("cli_cores", 1) or 0) or None,
        notes=settings.notes(),
    )


def _settings(text: str, path: Path, begun: Begun | None) -> Settings:
    entries, main = {}, _spellings(_MAIN_KEYS)
    for line, where in statements(text, path):
        if line.startswith("!"):  # a comment, to Java
            continue
        found = _ASSIGNMENT.fullmatch(line)
        if not found:
            raise InputError(f"{where}: `{line[:200]}` is not `key = value`. Correct or remove it.")
        spelling, value = found.groups()
        # SMAC has hundreds of options, so only a near miss of one that matters counts as a mistake.
        is_known = is_smac_key(spelling) or _plain(spelling) in _LOOKALIKES
        if not is_known and (close := get_close_matches(_plain(spelling), main, 1, 0.84)):
            raise InputError(f"{where}: unknown key {spelling!r}. Did you mean {_KEYS[close[0]]!r}?")
        if re.fullmatch(r"""\"[^"]*"|'[^']*'""", value):
            value = value[1:-1]
        key = _KEYS.get(_plain(spelling), spelling)
        is_endless = value.lower() in ("inf", "infinity", "max", "none") or (as_number(value) or 0) >= NO_LIMIT
        is_endless |= key == "cutoff_length" and as_number(value) == -1
        entries[key] = Setting(spelling, "max" if key in _LIMITS and is_endless else value, where)
    return Settings(path, entries, begun, _FURTHER_KEYS)


def _limit(settings: Settings, key: str) -> float | None:
    if settings.text(key) == "max":
        return math.inf
    return settings.integer(key) if key == "runcount_limit" else settings.number(key)


def _roots(settings: Settings) -> list[Path]:
    """Where paths start, the likeliest first. SMAC goes by the current folder, which often lies above the scenario."""
    folder = resolve(".", settings.file.parent)
    roots = [folder, Path.cwd(), *folder.parents]
    if experiments := settings.text("experiment_dir"):
        roots = [*(resolve(experiments, root) for root in roots), *roots]
    named = [text for key in _PATHS if (text := settings.peek(key))]

    def found(root: Path) -> int:
        workdir = resolve(settings.peek("execdir"), root)
        has_wrapper = any(os.path.isfile(workdir / word) for word in settings.peek("algo").split()[:2])
        return sum(os.path.exists(resolve(text, root)) for text in named) + has_wrapper  # noqa: PTH110

    return sorted(roots, key=found, reverse=True)


def _base(settings: Settings, key: str, roots: Sequence[Path]) -> Path:
    """The first root from which the key's path exists."""
    return next((root for root in roots if os.path.exists(resolve(settings.peek(key), root))), roots[0])  # noqa: PTH110


def _cost(settings: Settings) -> Cost:
    objective = settings.text("run_obj").lower()
    if objective not in _OBJECTIVES:
        raise settings.error("run_obj", f"the tuner must know what to minimize. {suggestion(objective, _OBJECTIVES)}")
    par = max(_penalty(settings, "overall_obj", "mean10"), _penalty(settings, "inter_obj", "mean"))
    key = "cutoff_length" if objective == "runlength" else "cutoff_time"
    cutoff = _limit(settings, key)
    if objective == "quality":
        return Quality(cutoff or math.inf, "seconds")
    if not cutoff:
        raise settings.error(key, f"tuning for {objective} needs a limit for one run. Give one above 0.")
    cutoff = NO_LIMIT if cutoff == math.inf else cutoff
    return Time(cutoff, "seconds", par) if objective == "runtime" else Steps(cutoff, "steps", par)


def _penalty(settings: Settings, key: str, default: str) -> int:
    text = settings.text(key) or default
    if not (found := re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", text.lower())):
        raise settings.error(key, f"{text!r} is not supported. {suggestion(text, ('mean', 'mean10', 'mean1000'))}")
    return int(found[1] or 1)


def _budgets(settings: Settings) -> list[str]:
    """A study of format 1 has only the first that is set, in the order of that format."""
    keys = ("wallclock_limit", "runcount_limit", "tunerTimeout") if settings.format_1 else _BUDGETS
    budgets = (as_text(amount) + _BUDGETS[key] for key in keys if 0 < (amount := _limit(settings, key) or 0) < math.inf)
    return list(islice(budgets, 1 if settings.format_1 else None))


def _subspace(settings: Settings, space: Space) -> Space:
    pairs = [item.partition("=") for item in settings.text("search_subspace").split(",") if item.strip()]
    values = {name.strip(): value.strip() for name, _, value in pairs}
    if not values:
        return space
    declared = {parameter.name: parameter.cases[0].default for parameter in space.parameters}
    with located(settings.place("search_subspace")):
        return space.fix(
            {n: d if v == "<DEFAULT>" and (d := declared.get(n)) is not None else v for n, v in values.items()}
        )


def _initial(settings: Settings, space: Space) -> list[Configuration]:
    """SMAC writes a configuration as `-name 'value' ...`. Its words DEFAULT and RANDOM add none."""
    configurations = []
    for key in ("initial_incumbent", "initial_challengers"):
        for text in settings.text(key).split(","):
            words = split_words(text.strip().strip('"'))
            if len(words) > 1:
                given = {name.removeprefix("-"): value for name, value in zip(words[::2], words[1::2], strict=False)}
                with located(settings.place(key)):
                    filled = space.closest(given) | given
                    configurations.append(replace(space, fixed=()).validate(filled, drop_inactive=True))
    return configurations


def _runner(settings: Settings, root: Path, cost: Cost) -> RunnerSpec:
    workdir = settings.existing("execdir", root, folder=True) or root
    argv = _command(settings, workdir, root)
    kills = settings.flag("kill_run_exceeding_captime", default=True)
    return RunnerSpec(
        _style(settings, argv, workdir),
        argv,
        workdir,
        caps=settings.flag("adaptive_capping", default=True),
        retries=settings.integer("retry_crashed_count") or 0,
        aborts=settings.flag("abort_on_crash"),
        overrun=settings.number("kill_run_exceeding_captime_factor", 1) or _OVERRUN if kills else math.inf,
        cutoff_time=_limit(settings, "cutoff_time") or math.inf,
        cutoff_length=_limit(settings, "cutoff_length") or math.inf,
        verifies=settings.flag("verify_sat", default=not settings.format_1),
        quotes=settings.flag("cli_call_params_with_quotes"),
        format_1=settings.format_1,
    )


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
    settings.require_unix("algo", Path(program) if program else next(filter(os.path.isfile, nearby), Path()))
    if program is None and any(map(os.path.isfile, nearby)):
        raise settings.error(
            "algo", f"{words[0]} is not executable. Run `chmod +x` on it, or put its interpreter first."
        )
    if program is None:
        remedy = windows_hint(settings.text("algo").split()[0]) or "Install it or give its path."
        raise settings.error("algo", f"there is no program {words[0]!r} on PATH or in {workdir}. {remedy}")
    return (program, *words[1:])


def _style(settings: Settings, argv: tuple[str, ...], workdir: Path) -> Literal["smac", "aclib"]:
    """How the wrapper is called. The two conventions share their keys, so only its own text tells them apart."""
    style = settings.text("wrapper_style").lower()
    if style not in ("", "smac", "aclib"):
        raise settings.error("wrapper_style", f"{style!r} is unknown. {suggestion(style, ('smac', 'aclib'))}")
    if style := style or (settings.begun.style if settings.begun and settings.format_1 else ""):
        return "aclib" if style == "aclib" else "smac"
    for path in filter(os.path.isfile, (resolve(word, workdir) for word in argv)):
        try:
            source = read_text(path, quiet=True)
        except InputError:
            continue
        options = set(re.findall(r"--(instance|config)(?![\w-])", source))
        if len(options) == 2 and not re.search("Result for (SMAC|ParamILS|GPS)", source):
            return "aclib"
    return "smac"


def _splits(settings: Settings, roots: Sequence[Path], workdir: Path) -> tuple[list[Instance], list[Instance]]:
    train = _instances(settings, "", roots, workdir) if settings.flag("use_instances", default=True) else []
    if not train:
        settings.remarks.append("There are no training instances, so the wrapper gets `no_instance`, as under SMAC.")
        return labelled_instances(["no_instance"], roots[0]), []
    return train, _instances(settings, "test_", roots, workdir) if settings.flag("validation", default=True) else []


def _instances(settings: Settings, role: str, roots: Sequence[Path], workdir: Path) -> list[Instance]:
    for key, has_seeds in ((f"{role}instance_file", False), (f"{role}instance_seed_file", True)):
        if text := settings.peek(key):
            root = _base(settings, key, roots)
            source = settings.required(key, root, folder=os.path.isdir(resolve(text, root)))
            ending = _ending(settings, f"{role}instance_suffix") if source.is_dir() else ""
            instances = smac_instances(source, workdir, root, has_seeds, ending, settings)
            if not instances and source.is_dir() and not role:
                raise settings.error(
                    key, f"{source} holds no instance{f' that ends in {ending}' * bool(ending)}. Add some."
                )
            if not instances:
                settings.remarks.append(f"{source} holds no instance.")
            for one in instances if settings.flag("check_instances_exist") else ():
                if not os.path.lexists(workdir / str(one.label)):
                    raise settings.error("check_instances_exist", f"there is no file {one.name}. Correct {source}.")
            return instances
    return []


def _ending(settings: Settings, key: str) -> str:
    ending = settings.text(key) or settings.text("instance_suffix")
    try:
        re.compile(f"(?:{ending})$")
    except (re.error, RecursionError, OverflowError):
        raise settings.error(key, f"{ending!r} is not a regular expression. Write one, such as cnf.") from None
    return ending
