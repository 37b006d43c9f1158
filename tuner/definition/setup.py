"""Resolves a definition into the space, the instances and the target that it names."""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from joblib import cpu_count

from tuner.amounts import parse_duration, parse_memory
from tuner.definition.measure import check_budget, measure_of, settled
from tuner.definition.options import Definition
from tuner.errors import InputError
from tuner.instances import load_split
from tuner.instances.split import Split
from tuner.runs import Configuration, Instance, Measure
from tuner.search.problem import Problem
from tuner.space import Space, load_space
from tuner.space.declare import located
from tuner.targets.protocol import Target

if TYPE_CHECKING:
    from tuner.targets.runner import RunnerSpec

DEFAULT_BUDGET = "60s"
DEFAULT_INSTANCES = "3sat250"

log = logging.getLogger("tuner")

Function = Callable[..., object]
DefaultSource = Literal["declared", "published", "initial", "centre", "promoted"]


@dataclass(frozen=True)
class Setup:
    definition: Definition
    """With the defaults that a study depends on written out."""
    space: Space
    measure: Measure
    train: list[Instance]
    test: list[Instance]
    target: Target
    initial: tuple[Configuration, ...]
    """The default first."""
    default_source: DefaultSource
    notes: list[str]
    confidence: float = 0.95
    first_test: int = 5
    base: Path = Path()
    """Where the definition's relative paths start."""
    function: Function | None = None
    """Where it was given as an object."""
    runner: "RunnerSpec | None" = None

    @property
    def workdir(self) -> Path:
        return self.base / (self.definition.workdir or ".")

    @property
    def solver(self) -> str | None:
        definition = self.definition
        return None if definition.command or definition.function or definition.scenario else self.space.solver

    @property
    def budget(self) -> str:
        return self.definition.budget or DEFAULT_BUDGET

    @property
    def seed(self) -> int:
        return self.definition.seed or 0

    @property
    def jobs(self) -> int:
        return _jobs(self.definition)

    @property
    def in_process(self) -> bool:
        return _in_process(self.definition)

    @property
    def deterministic(self) -> bool:
        return bool(self.definition.deterministic)

    def problem(self) -> Problem:
        definition = self.definition
        switches = (definition.caps, definition.cheap_first, definition.model)
        caps, cheap_first, model = (definition.strategy != "frace" if on is None else on for on in switches)
        caps = caps and self.target.obeys_caps
        basics = self.space, self.measure, len(self.train), self.initial, self.seed, self.deterministic
        return Problem(*basics, caps, cheap_first, model, self.confidence, self.first_test)


def resolve(definition: Definition, base: Path, function: Function | None = None) -> Setup:
    """Relative paths start at `base`. `function` stands in for the one that the definition names."""
    setup = _from_scenario(definition, base) if definition.scenario else _from_options(definition, base, function)
    if not setup.space.dimensions:
        raise InputError(f"every parameter of {setup.space.name} is fixed, so there is nothing to tune. Free one.")
    check_budget(setup.definition, setup.measure, builtin=bool(setup.solver))
    definition = setup.definition
    if definition.promote and not setup.test:
        raise InputError("`--promote` needs test instances to decide on. Give `--test`, or more `--instances`.")
    # Studies that compete for one file must not share their luck.
    seed = fresh_seed() if definition.promote and definition.seed is None else setup.seed
    definition = definition.updated(budget=None if definition.until else setup.budget, seed=seed)
    return replace(setup, definition=definition, base=base, function=function)


def fresh_seed() -> int:
    return secrets.randbelow(2**31)


def _from_options(definition: Definition, base: Path, function: Function | None) -> Setup:
    space = load_space(definition.space or "", base)
    solver = None if definition.command or definition.function else space.solver
    if not (solver or definition.command or definition.function):
        raise InputError(
            f"the space {space.name} names no built-in solver. Say what to run: `--command` or `--function`."
        )
    if definition.instances is None:
        if not space.solver:
            raise InputError(
                "there are no instances to tune on. Name a folder, an archive or a list with `--instances`."
            )
        definition = definition.updated(instances=DEFAULT_INSTANCES)
    space = space.fix(definition.fix)
    split = _split(definition, base, "cnf" if solver else "labels" if definition.function else "files")
    definition = settled(definition, split.cutoff)
    measure = measure_of(definition)
    initial, source = _initial(definition, base, space, split.train, [])
    target = _target(definition, base, function, space, measure)
    return Setup(definition, space, measure, split.train, split.test, target, initial, source, list(split.notes))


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
    """The scenario decides whatever the options leave open."""
    from tuner.scenario import read_scenario
    from tuner.scenario.instances import held_out, smac_instances
    from tuner.targets.runner import RunnerTarget

    for name in ("space", "instances", "cost", "cutoff", "maximize"):
        if name in definition.given():
            raise InputError(f"the scenario sets `{name}` for its target runner. Leave it out, and edit the scenario.")
    scenario = read_scenario(base / (definition.scenario or ""))
    theirs = {name: getattr(scenario, name) for name in ("budget", "seed", "jobs", "deterministic")}
    if definition.until:
        del theirs["budget"]
    definition = definition.updated(**theirs | definition.given())
    space = scenario.space.fix(definition.fix)
    measure = replace(scenario.measure, par=definition.par or scenario.measure.par)
    train, test, notes = list(scenario.train), list(scenario.test), list(scenario.notes)
    if definition.test is not None:
        if definition.test and isinstance(definition.test, list):
            raise InputError("with a scenario, `test` names a folder or a list file. Write the entries into one.")
        workdir = scenario.runner.workdir
        given = smac_instances(base / str(definition.test), workdir, base, has_seeds=False) if definition.test else []
        test, dropped = held_out(train, given)
        notes += dropped
    initial, source = _initial(definition, base, space, train, list(scenario.initial))
    target = RunnerTarget(scenario.runner, space, measure, memory=_memory(definition), timeout=_timeout(definition))
    setup = Setup(definition, space, measure, train, test, target, initial, source, notes)
    setup = replace(setup, runner=scenario.runner)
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
    if solver := space.solver:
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


def _target(definition: Definition, base: Path, function: Function | None, space: Space, measure: Measure) -> Target:
    workdir, memory, timeout = base / (definition.workdir or "."), _memory(definition), _timeout(definition)
    if definition.function:
        from tuner.targets.function import FunctionTarget

        source, alone = function or definition.function, _in_process(definition)
        return FunctionTarget(source, measure, in_process=alone, base=workdir, memory=memory, timeout=timeout)
    if definition.command:
        from tuner.targets.command import CommandTarget

        return CommandTarget(
            definition.command,
            space,
            measure,
            read_cost=definition.read_cost,
            memory=memory,
            timeout=timeout,
            success=definition.success or (0, 10, 20),
            workdir=workdir,
        )
    from tuner.sat.target import BuiltinTarget

    return BuiltinTarget(space.solver or "", measure, memory)


def _jobs(definition: Definition) -> int:
    return definition.jobs or int(cpu_count())


def _in_process(definition: Definition) -> bool:
    return bool(definition.function) and _jobs(definition) == 1 and not definition.cluster


def _memory(definition: Definition) -> int | None:
    return parse_memory(definition.memory) if definition.memory else None


def _timeout(definition: Definition) -> float | None:
    return parse_duration(definition.timeout, "timeout") if definition.timeout else None
