"""Settles the cost and the cutoff from what the user gave, and checks that they fit the target and the budget."""

import logging
import math

from tuner.amounts import parse_budget, parse_cutoff
from tuner.costs import COSTS, Cost
from tuner.definition.options import Definition
from tuner.errors import InputError

DEFAULT_TIME = "10s"
DEFAULT_STEPS = 1e7


def settled(definition: Definition, recommended_steps: float | None, builtin: bool = True) -> Definition:
    """Write out the cost and the cutoff, so that a later change of defaults cannot change the study."""
    cutoff = definition.cutoff
    cost = definition.cost or _usual_cost(definition, builtin)
    if cutoff is None and COSTS[cost].required_unit == "seconds":
        cutoff = DEFAULT_TIME
    elif cutoff is None and builtin:
        cutoff = f"{recommended_steps or DEFAULT_STEPS:.0f}"
    elif cutoff is None and COSTS[cost].required_unit:
        raise InputError(
            f"the cost `{cost}` needs a cutoff, the most steps that one run may take. Add `--cutoff 1e6`, say."
        )
    return definition.updated(cost=cost, cutoff=cutoff)


def _usual_cost(definition: Definition, builtin: bool) -> str:
    unit = parse_cutoff(definition.cutoff)[1] if definition.cutoff else None
    if definition.maximize:
        return "quality"
    if builtin:
        return "time" if unit == "seconds" else "steps"
    if definition.command and not definition.read_cost:
        return "time"
    if unit == "steps":
        return "steps"
    return "time" if unit and not definition.command else "quality"


def cost_of(definition: Definition) -> Cost:
    assert definition.cost, "the definition is not settled"
    kind, cutoff = COSTS[definition.cost], definition.cutoff
    amount, unit = parse_cutoff(cutoff) if cutoff else (math.inf, "steps")
    if kind.required_unit == "seconds" != unit:
        raise InputError(f"the cost is {kind.name}, but the cutoff {cutoff} counts steps. Write a time, such as 10s.")
    if kind.required_unit == "steps" != unit:
        raise InputError(f"the cost is {kind.name}, but the cutoff {cutoff} is a time. Write a count, such as 1e6.")
    if definition.maximize and kind.is_run_length:
        raise InputError(f"only a quality can be maximized, and the cost is {kind.name}. Add `--cost quality`.")
    if definition.par and not kind.is_run_length:
        logging.getLogger("tuner").warning("Note: `--par` has no effect, since a quality has no timeouts to charge.")
    return kind(amount, unit, definition.par or 10.0, definition.maximize)


def check_budget(definition: Definition, cost: Cost, builtin: bool) -> None:
    counts_steps = builtin or (cost.unit == "steps" and math.isfinite(cost.cutoff))
    if definition.budget and parse_budget(definition.budget)[1] == "steps" and not counts_steps:
        raise InputError(
            f"the budget {definition.budget} counts steps, but this target reports none. Give a time or runs."
        )
