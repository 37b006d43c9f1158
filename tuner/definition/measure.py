"""Settles the cost and the cutoff from what the user gave, and checks that they fit the target and the budget."""

import math

from tuner.amounts import parse_budget, parse_cutoff
from tuner.definition.options import Definition
from tuner.errors import InputError
from tuner.runs import CostKind, Measure

DEFAULT_TIME = "10s"
DEFAULT_STEPS = 1e7


def settled(definition: Definition, recommended_steps: float | None) -> Definition:
    """With the cost and the cutoff written out, so that a later change of defaults cannot change the study."""
    cutoff, builtin = definition.cutoff, not (definition.command or definition.function)
    cost = definition.cost or _usual_cost(definition, builtin)
    if cutoff is None and cost == "time":
        cutoff = DEFAULT_TIME
    elif cutoff is None and builtin:
        cutoff = f"{recommended_steps or DEFAULT_STEPS:.0f}"
    elif cutoff is None and cost == "steps":
        raise InputError(
            "the cost `steps` needs a cutoff, the most steps that one run may take. Add `--cutoff 1e6`, say."
        )
    return definition.updated(cost=cost, cutoff=cutoff)


def _usual_cost(definition: Definition, builtin: bool) -> CostKind:
    unit = parse_cutoff(definition.cutoff)[1] if definition.cutoff else None
    if definition.maximize:
        return "quality"
    if builtin:
        return "time" if unit == "seconds" else "steps"
    if definition.command and not definition.read_cost:
        return "time"
    if unit == "steps":
        return "steps"
    return "time" if unit and definition.function else "quality"


def measure_of(definition: Definition) -> Measure:
    assert definition.cost, "the definition is not settled"
    cost = definition.cost
    cutoff, unit = parse_cutoff(definition.cutoff) if definition.cutoff else (math.inf, "steps")
    if cost == "time" and unit != "seconds":
        raise InputError(
            f"the cost is time, but the cutoff {definition.cutoff} counts steps. Write a time, such as 10s."
        )
    if cost == "steps" and unit != "steps":
        raise InputError(
            f"the cost is steps, but the cutoff {definition.cutoff} is a time. Write a count, such as 1e6."
        )
    if definition.maximize and cost != "quality":
        raise InputError(f"only a quality can be maximized, and the cost is {cost}. Add `--cost quality`.")
    return Measure(cost, cutoff, unit, definition.par or 10.0, definition.maximize)


def check_budget(definition: Definition, measure: Measure, builtin: bool) -> None:
    counts_steps = builtin or (measure.unit == "steps" and math.isfinite(measure.cutoff))
    if definition.budget and parse_budget(definition.budget)[1] == "steps" and not counts_steps:
        raise InputError(
            f"the budget {definition.budget} counts steps, but this target reports none. Give a time or runs."
        )
