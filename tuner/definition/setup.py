"""Resolves a definition into the space, the instances and the target that it names."""

import datetime
import logging
import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from joblib import cpu_count

from tuner.amounts import BudgetUnit, parse_budget, parse_duration, parse_memory, parse_time_of_day
from tuner.costs import Cost
from tuner.definition.cost import check_budget, cost_of, settled
from tuner.definition.options import Definition
from tuner.errors import InputError
from tuner.instances import load_split
from tuner.instances.split import Split
from tuner.runs import Configuration, Instance
from tuner.search.problem import Problem, is_trusted
from tuner.space import Space, load_space
from tuner.space.declare import located
from tuner.targets import target_class, target_kind
from tuner.targets.base import USUAL_SUCCESS, Target, TargetOptions

DEFAULT_BUDGET = "60s"
DEFAULT_INSTANCES = "3sat250"

log = logging.getLogger("tuner")

Function = Callable[..., object]
DefaultSource = Literal["declared", "published", "initial", "centre", "promoted"]


@dataclass(frozen=True)
class Setup:
    """A definition with all its texts parsed, and all its files read."""

    definition: Definition
    """With the defaults that a study depends on written out."""
    space: Space
    cost: Cost
    train: list[Instance]
    test: list[Instance]
    target: Target
    target_options: TargetOptions
    initial: tuple[Configuration, ...]
    """The default first."""
    default_source: DefaultSource
    notes: list[str]
    confidence: float = 0.95
    first_test: int = 5
    base: Path = Path()
    """Where the definition's relative paths start."""
    given_candidates: tuple[Configuration, ...] = ()
    """The part of `initial` that the user's own options add."""

    @property
    def workdir(self) -> Path:
        return self.base / (self.definition.workdir or ".")

    @property
    def solver(self) -> str | None:
        """The name of the built-in solver, if one is tuned."""
        return self.space.solver if target_kind(self.definition.given(), self.space.solver) == "builtin" else None

    @property
    def budget(self) -> tuple[float, BudgetUnit]:
        """The budget's amount and unit. It is endless where there is a deadline."""
        return (math.inf, "wall") if self.definition.until else parse_budget(self.definition.budget or DEFAULT_BUDGET)

    @property
    def until(self) -> datetime.time | None:
        return parse_time_of_day(self.definition.until) if self.definition.until else None

    @property
    def seed(self) -> int:
        return self.definition.seed or 0

    @property
    def jobs(self) -> int:
        return _jobs(self.definition)

    @property
    def deterministic(self) -> bool:
        return bool(self.definition.deterministic)

    def problem(self) -> Problem:
        chosen = search_options(self.definition.given())
        return Problem(
            self.space,
            self.cost,
            len(self.train),
            self.initial,
            self.seed,
            self.deterministic,
            caps=chosen["caps"] and self.target.obeys_caps,
            cheap_first=chosen["cheap_first"],
            model=chosen["model"],
            confidence=self.confidence,
            first_test=self.first_test,
            trusted=is_trusted(self.default_source),
        )


def search_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that steer the search alone, with their defaults."""
    strategy = given.get("strategy", "adaptive")
    switches = {name: given.get(name, strategy != "frace") for name in ("caps", "cheap_first", "model")}
    return {"seed": given.get("seed", 0), "strategy": strategy} | switches


def resolve(definition: Definition, base: Path, function: Function | None = None) -> Setup:
    """Make the setup, with relative paths from `base`. `function` stands in for the one that is named."""
    setup = _from_scenario(definition, base) if definition.scenario else _from_options(definition, base, function)
    if not setup.space.dimensions:
        raise InputError(f"every parameter of {setup.space.name} is fixed, so there is nothing to tune. Free one.")
    check_budget(setup.definition, setup.cost, builtin=bool(setup.solver))
    definition = setup.definition
    if definition.promote and not setup.test:
        raise InputError("`--promote` needs test instances to decide on. Give `--test`, or more `--instances`.")
    # Studies that compete for one file must not share their luck.
    seed = fresh_seed() if definition.promote and definition.seed is None else setup.seed
    budget = None if definition.until else definition.budget or DEFAULT_BUDGET
    definition = definition.updated(budget=budget, seed=seed)
    return replace(setup, definition=definition, base=base, given_candidates=setup.initial[1:])


def fresh_seed() -> int:
    return secrets.randbelow(2**31)


def _from_options(definition: Definition, base: Path, function: Function | None) -> Setup:
    space = load_space(definition.space or "", base)
    kind = target_kind(definition.given(), space.solver)
    if kind == "builtin" and not space.solver:
        raise InputError(
            f"the space {space.name} names no built-in solver. Say what to run: `--command` or `--function`."
        )
    if definition.instances is None:
        if not _names_builtin(space):
            raise InputError(
                "there are no instances to tune on. Name a folder, an archive or a list with `--instances`."
            )
        definition = definition.updated(instances=DEFAULT_INSTANCES)
    space = space.fix(definition.fix)
    split = _split(definition, base, target_class(kind).instance_kind)
    definition = settled(definition, split.cutoff, builtin=kind == "builtin")
    cost = cost_of(definition)
    initial, source = _initial(definition, base, space, split.train, [])
    options = _target_options(definition, base, space, cost, function)
    target = target_class(kind).from_options(options)
    return Setup(definition, space, cost, split.train, split.test, target, options, initial, source, list(split.notes))


def _split(definition: Definition, base: Path, kind: Literal["cnf", "labels", "files"]) -> Split:
    instances, test = definition.instances or [], definition.test
    if kind == "labels" and list in (type(instances), type(test)):
        # Labels are stored as they were given, so those that name files start at the working folder.
        if isinstance(instances, str) and (base / instances).exists():
            instances = str(base / instances)
        if isinstance(test, str) and (base / test).exists():
            test = str(base / test)
        base /= definition.workdir or "."
    return load_split(instances, test, kind=kind, lenient=definition.lenient, base=base)


def _from_scenario(definition: Definition, base: Path) -> Setup:
    """The setup of an irace or SMAC scenario, which decides whatever the options leave open."""
    from tuner.scenario import read_scenario
    from tuner.scenario.instances import held_out, smac_instances

    for name in ("space", "instances", "cost", "cutoff", "maximize"):
        if name in definition.given():
            raise InputError(f"the scenario sets `{name}` for its target runner. Leave it out, and edit the scenario.")
    scenario = read_scenario(base / (definition.scenario or ""))
    theirs = {name: getattr(scenario, name) for name in ("budget", "seed", "jobs", "deterministic")}
    if definition.until:
        del theirs["budget"]
    definition = definition.updated(**theirs | definition.given())
    space = scenario.space.fix(definition.fix)
    cost = replace(scenario.cost, par=definition.par or scenario.cost.par)
    train, test, notes = list(scenario.train), list(scenario.test), list(scenario.notes)
    if definition.test is not None:
        if definition.test and isinstance(definition.test, list):
            raise InputError("with a scenario, `test` names a folder or a list file. Write the entries into one.")
        workdir = scenario.runner.workdir
        given = smac_instances(base / str(definition.test), workdir, base, has_seeds=False) if definition.test else []
        test, dropped = held_out(train, given)
        notes += dropped
    initial, source = _initial(definition, base, space, train, list(scenario.initial))
    options = replace(_target_options(definition, base, space, cost), runner=scenario.runner)
    target = target_class("scenario").from_options(options)
    setup = Setup(definition, space, cost, train, test, target, options, initial, source, notes)
    return replace(setup, confidence=scenario.confidence or 0.95, first_test=max(2, scenario.first_test or 5))


def _initial(
    definition: Definition, base: Path, space: Space, train: list[Instance], given: list[Configuration]
) -> tuple[tuple[Configuration, ...], DefaultSource]:
    if definition.initial:
        from tuner.scenario import read_configurations

        given = [*read_configurations(base / definition.initial, replace(space, fixed=())), *given]
    given = [space.closest(configuration) for configuration in given]
    if unknown := sorted({name for one in definition.candidates for name in one} - set(space.names)):
        log.warning("Note: `candidates` has values for %s, which the space lacks.", ", ".join(unknown))
    others = [*given, *(space.closest(configuration) for configuration in definition.candidates)]
    if (solver := space.solver) and _names_builtin(space):
        from tuner.sat import catalog

        for name, values in space.corner_values().items():
            for value in values:
                with located(f"the space {space.name} does not fit {solver}"):
                    catalog.check(solver, {name: value})
        if not space.has_defaults:
            return (space.default(lambda values: catalog.defaults(solver, train, values)), *others), "published"
    if given and not space.has_defaults:
        return tuple(others), "initial"
    return (space.default(), *others), "declared" if space.has_defaults else "centre"


def _names_builtin(space: Space) -> bool:
    return bool(space.solver) and target_kind((), space.solver) == "builtin"


def _target_options(
    definition: Definition, base: Path, space: Space, cost: Cost, function: Function | None = None
) -> TargetOptions:
    return TargetOptions(
        space,
        cost,
        workdir=base / (definition.workdir or "."),
        memory=parse_memory(definition.memory) if definition.memory else None,
        timeout=parse_duration(definition.timeout, "timeout") if definition.timeout else None,
        command=definition.command or "",
        read_cost=definition.read_cost,
        success=definition.success or USUAL_SUCCESS,
        function=function or definition.function or "",
        function_name=definition.function or "",
        in_process=bool(definition.function) and _jobs(definition) == 1 and not definition.cluster,
    )


def _jobs(definition: Definition) -> int:
    return definition.jobs or int(cpu_count())
