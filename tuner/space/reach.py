"""Which parameters depend on which, and which cases can ever apply."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import TypeAlias

from tuner.errors import InputError
from tuner.runs import Value
from tuner.space.domains import Options, Range
from tuner.space.evaluate import evaluator
from tuner.space.expression import LOGICAL, Expression, names_in
from tuner.space.parameter import Case, Parameter

MAX_COMBINATIONS = 2000

# The values that each parameter can take, None among them if it can be inactive. A continuum has no entry.
_Possible: TypeAlias = dict[str, set[Value | None]]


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
