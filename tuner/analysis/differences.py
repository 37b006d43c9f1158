"""In what two configurations differ."""

from tuner.runs import Configuration, Value
from tuner.space import Space
from tuner.space.expression import evaluator
from tuner.space.parameter import Case, Parameter


def differences(before: Configuration, after: Configuration) -> dict[str, Value | None]:
    """The new values, with None for a parameter that becomes inactive."""
    return {name: after.get(name) for name in after | before if before.get(name) != after.get(name)}


def redefined(space: Space, before: Configuration, after: Configuration) -> list[str]:
    """The parameters that are active in both under different cases, so that even an equal value means another thing."""
    several = (one for one in space.parameters if len(one.cases) > 1 and one.name in before and one.name in after)
    return [one.name for one in several if case_in(one, before) is not case_in(one, after)]


def case_in(parameter: Parameter, configuration: Configuration) -> Case:
    """The case that applies to an active parameter."""
    *conditional, last = parameter.cases
    return next((case for case in conditional if case.when is None or evaluator(case.when)(configuration)), last)
