"""Finds allowed configurations, also where the rules forbid nearly all of them."""

import random
from typing import Protocol

from tuner.errors import InputError
from tuner.runs import Configuration, Value
from tuner.space.domains import Options, Range
from tuner.space.plan import Choose, Conflict, Plan, Slot

REJECTIONS = 50
REPAIRS = 20_000


class Uniform(Protocol):
    """`random.Random` or NumPy's `Generator`."""

    def random(self) -> float: ...


def sample(plan: Plan, rng: Uniform) -> Configuration:
    """Uniform by rejection where that is quick, else the last draw repaired."""
    units: list[float] = []

    def choose(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
        return domain.at(units[slot.index])

    for _ in range(REJECTIONS):
        units = [rng.random() for _ in plan.dimensions]
        if not isinstance(result := plan.walk(choose), Conflict):
            return result
    return _repair(plan, choose, {}, rng)


def closest(plan: Plan, wanted: Choose) -> Configuration:
    """The wanted values if they are allowed, else an allowed configuration that keeps most of them."""
    changes: dict[str, float] = {}
    best = _repair(plan, wanted, changes, random.Random(0))
    for name in list(changes):
        fewer = {other: unit for other, unit in changes.items() if other != name}
        if not isinstance(result := plan.walk(_changed(wanted, fewer)), Conflict):
            best, changes = result, fewer
    return best


def _repair(plan: Plan, choose: Choose, changes: dict[str, float], rng: Uniform) -> Configuration:
    """A focused random walk: redraw one parameter of a broken rule until none is broken."""
    changed = _changed(choose, changes)
    result = plan.walk(changed)
    for _ in range(REPAIRS):
        if not isinstance(result, Conflict) or not (levers := plan.levers(result.names)):
            break
        changes[levers[int(rng.random() * len(levers))]] = rng.random()
        result = plan.walk(changed)
    if isinstance(result, Conflict):
        raise InputError(f"no allowed configuration was found: {result.reason}. Loosen the rules or the fixed values.")
    return result


def _changed(choose: Choose, changes: dict[str, float]) -> Choose:
    def changed(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
        return domain.at(changes[slot.name]) if slot.name in changes else choose(slot, domain, values)

    return changed
