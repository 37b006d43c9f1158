"""Finds allowed configurations, also where the rules forbid nearly all of them."""

import random
from typing import Protocol

from tuner.errors import InputError
from tuner.runs import Configuration, Value
from tuner.space.domains import Options, Range
from tuner.space.plan import Choose, CompiledSpace, Conflict, Slot

REJECTIONS = 50
REPAIRS = 20_000


class Uniform(Protocol):
    """`random.Random` or NumPy's `Generator`."""

    def random(self) -> float: ...


def sample(plan: CompiledSpace, rng: Uniform) -> Configuration:
    """A random configuration: uniform by rejection where that is quick, else the last draw repaired."""
    units: list[float] = []

    def choose(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
        return domain.at(units[slot.index])

    for _ in range(REJECTIONS):
        units = [rng.random() for _ in plan.dimensions]
        if not isinstance(result := plan.walk(choose), Conflict):
            return result
    return _repair(plan, choose, {}, rng)


def closest(plan: CompiledSpace, wanted: Choose) -> Configuration:
    """The wanted values if they are allowed, else an allowed configuration that keeps most of them."""
    changes: dict[str, float] = {}
    best = _repair(plan, wanted, changes, random.Random(0))
    for name in list(changes):
        fewer = {other: unit for other, unit in changes.items() if other != name}
        if not isinstance(result := plan.walk(_changed(wanted, fewer)), Conflict):
            best, changes = result, fewer
    return best


def _repair(plan: CompiledSpace, choose: Choose, changes: dict[str, float], rng: Uniform) -> Configuration:
    """A focused random walk: redraw one parameter of a broken rule until none is broken."""
    changed = _changed(choose, changes)
    result = plan.walk(changed)
    for _ in range(REPAIRS):
        if not isinstance(result, Conflict) or not (tunable := plan.tunable_ancestors(result.names)):
            break
        changes[tunable[int(rng.random() * len(tunable))]] = rng.random()
        result = plan.walk(changed)
    if isinstance(result, Conflict):
        raise InputError(f"no allowed configuration was found: {result.reason}. Loosen the rules or the fixed values.")
    return result


def _changed(choose: Choose, changes: dict[str, float]) -> Choose:
    def changed(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
        return domain.at(changes[slot.name]) if slot.name in changes else choose(slot, domain, values)

    return changed
