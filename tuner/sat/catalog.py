"""What the built-in solvers declare about their parameters."""

from collections.abc import Mapping, Sequence
from statistics import median_low

from solvers import catalog
from tuner.runs import Configuration, Instance, Value
from tuner.sat.errors import as_input_errors
from tuner.sat.files import facts_of


def defaults(solver: str, instances: Sequence[Instance], given: Mapping[str, Value] | None = None) -> Configuration:
    """A value for every parameter: the given one, or else the published one for the instances' clause length."""
    with as_input_errors():
        return catalog.defaults(solver, clause_length(instances), catalog.check(solver, given or {}))


def check(solver: str, params: Mapping[str, object]) -> Configuration:
    """The values in their parameters' types. Raises `InputError` for any that the solver cannot take."""
    with as_input_errors():
        return catalog.check(solver, params)


def clause_length(instances: Sequence[Instance]) -> int:
    """The longest clause of the median instance, or 3 where there is no instance."""
    return median_low([facts_of(instance).longest_clause for instance in instances] or [3])
