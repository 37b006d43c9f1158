"""A space compiled for speed. Every way of making a configuration is one walk, parents first."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple, TypeAlias

from tuner.errors import InputError
from tuner.runs import Configuration, Value
from tuner.space.domains import DependentRange, Options, Range
from tuner.space.expression import LOGICAL, Evaluator, Expression, evaluator, names_in, show
from tuner.space.parameter import Case, Dimension, Parameter
from tuner.space.values import as_number

MAX_COMBINATIONS = 2000

# The values that each parameter can take, None among them if it can be inactive. A continuum has no entry.
_Possible: TypeAlias = dict[str, set[Value | None]]


@dataclass(slots=True)
class Slot:
    """A case that can apply."""

    name: str
    case: Case
    holds: Evaluator | None
    bounds: tuple[Evaluator, Evaluator] | None
    fixed: Value | None
    """The value of a case that is no dimension."""
    index: int
    """Its place among the dimensions, if it is not fixed."""

    def domain(self, values: Configuration) -> Options | Range | None:
        """The domain for these values, or None if a bound reads an inactive parameter."""
        domain = self.case.domain
        if not isinstance(domain, DependentRange):
            return domain
        low, high = (as_number(bound(values)) for bound in self.bounds or ())
        return None if low is None or high is None else domain.between(low, high)


class Conflict(NamedTuple):
    """Why some values are no configuration."""

    reason: str
    names: Sequence[str]


Choose: TypeAlias = Callable[[Slot, Options | Range, Configuration], Value]
"""Gives a tunable parameter its value, from its domain and the values so far."""


class CompiledSpace:
    """The cases that can apply, parents first, with their conditions and the rules as closures."""

    def __init__(
        self, parameters: Sequence[Parameter], forbidden: Sequence[Expression], fixed: Mapping[str, Value]
    ) -> None:
        ordered = parents_first(parameters)
        live = live_cases(ordered, fixed)
        self.dimensions: list[Dimension] = []
        self.slots: dict[str, list[Slot]] = {
            parameter.name: [
                self._slot(parameter, number, fixed.get(parameter.name))
                for number in range(len(parameter.cases))
                if (parameter.name, number) in live
            ]
            for parameter in parameters
        }
        self.steps = [self.slots[parameter.name] for parameter in ordered]
        self.rules = [(evaluator(rule), Conflict(f"`{show(rule)}` is forbidden", names_in(rule))) for rule in forbidden]

    def _slot(self, parameter: Parameter, number: int, fixed: Value | None) -> Slot:
        name, case, index = parameter.name, parameter.cases[number], len(self.dimensions)
        domain = case.domain
        bounds = (evaluator(domain.low), evaluator(domain.high)) if isinstance(domain, DependentRange) else None
        if fixed is None and not isinstance(domain, DependentRange) and domain.size == 1:
            fixed = domain.at(0)
        if fixed is None:
            key = name if len(parameter.cases) == 1 else f"{name}#{number + 1}"
            log = not isinstance(domain, Options) and domain.log
            self.dimensions.append(Dimension(key, name, domain.kind, domain.size, log))
        return Slot(name, case, None if case.when is None else evaluator(case.when), bounds, fixed, index)

    def walk(self, choose: Choose) -> Configuration | Conflict:
        """The active parameters' values in file order, or the first thing that speaks against them."""
        values: Configuration = {}
        for slots in self.steps:
            for slot in slots:
                if slot.holds is None or slot.holds(values):
                    break
            else:
                continue
            name, domain = slot.name, slot.domain(values)
            if domain is None:
                continue
            if isinstance(domain, Range) and (domain.low > domain.high or (domain.log and domain.low <= 0)):
                return Conflict(f"{name} has no value in {domain}", [name])
            value = choose(slot, domain, values) if slot.fixed is None else domain.find(slot.fixed)
            if value is None:
                return Conflict(f"{name} is fixed at {slot.fixed!r}, which is not in {domain}", [name])
            values[name] = value
        for is_broken, conflict in self.rules:
            if is_broken(values):
                return conflict
        return {name: values[name] for name in self.slots if name in values}

    def slot_of(self, name: str, configuration: Configuration) -> Slot | None:
        """The case of a parameter that applies in a configuration."""
        for slot in self.slots.get(name, ()):
            if slot.holds is None or slot.holds(configuration):
                return slot
        return None

    def tunable_ancestors(self, names: Iterable[str]) -> list[str]:
        """The tunable parameters among these and all that they depend on."""
        found = list(names)
        for name in found:
            found += {parent: 0 for slot in self.slots[name] for parent in slot.case.parents if parent not in found}
        return [name for name in found if any(slot.fixed is None for slot in self.slots[name])]


def parents_first(parameters: Sequence[Parameter]) -> list[Parameter]:
    by_name = {parameter.name: parameter for parameter in parameters}
    parents = {p.name: [name for case in p.cases for name in case.parents] for p in parameters}
    if not any(parents.values()):
        return list(parameters)
    try:
        return [by_name[name] for name in TopologicalSorter(parents).static_order()]
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{by_name[cycle[0]].cases[0].where}: the conditions or bounds go in a circle: {' needs '.join(cycle)}. "
            "Remove one of these links."
        ) from None


def live_cases(ordered: Sequence[Parameter], fixed: Mapping[str, Value]) -> set[tuple[str, int]]:
    """Each name and case number that can apply. Where that is too costly to decide, the case counts as live."""
    live = set()
    possible: _Possible = {}
    for parameter in ordered:
        lists: list[Sequence[Value | None] | None] = []
        for number, case in enumerate(parameter.cases):
            truths = {True} if case.when is None else _truths(case.when, possible)
            if True in truths and all(possible.get(name) != {None} for name in case.bound_parents):
                live.add((parameter.name, number))
                lists.append(_values(case, fixed.get(parameter.name)))
            if truths == {True} and not case.bound_parents:
                break
        else:
            lists.append([None])
        if None not in lists:
            possible[parameter.name] = {value for values in lists for value in values or ()}
    return live


def _values(case: Case, fixed: Value | None) -> Sequence[Value] | None:
    domain = case.domain
    if fixed is not None:
        return [] if (found := domain.find(fixed)) is None else [found]
    if isinstance(domain, Options):
        return domain.values
    return [domain.low] if isinstance(domain, Range) and domain.size == 1 else None


def _truths(tree: Expression, possible: _Possible) -> set[bool | None]:
    """At least every truth value that a condition can have."""
    names = names_in(tree)
    if all(name in possible for name in names) and math.prod(len(possible[n]) for n in names) <= MAX_COMBINATIONS:
        holds = evaluator(tree)
        results = (
            holds(dict(zip(names, values, strict=True))) for values in product(*map(possible.__getitem__, names))
        )
        return {None if result is None else bool(result) for result in results}
    if not isinstance(tree, tuple) or tree[0] not in LOGICAL:
        return {True, False, None}
    truths, *others = (_truths(operand, possible) for operand in tree[1:])
    if tree[0] == "not":
        return {None if truth is None else not truth for truth in truths}
    joined = evaluator((tree[0], ("name", "left"), ("name", "right")))
    for other in others:
        truths = {joined({"left": left, "right": right}) for left in truths for right in other}
    return truths
