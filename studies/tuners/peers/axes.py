"""A space as the peers need it: one axis for each case of a parameter."""

from collections.abc import Mapping
from typing import NamedTuple

from tuner.runs import Configuration, Value
from tuner.space import Space
from tuner.space.domains import DependentRange, Options, Range
from tuner.space.expression import Expression, name_of


class Axis(NamedTuple):
    key: str
    """The name and the case's number. A bare name may be a keyword of R, as `function` is."""
    name: str
    domain: Options | Range
    needs: dict[str, list[Value]]
    """It is active when each of these axes is active and has one of the listed values."""

    def is_active(self, values: Mapping[str, Value]) -> bool:
        return all(values.get(parent) in allowed for parent, allowed in self.needs.items())


def axes_of(space: Space) -> list[Axis]:
    """In the space's order, in which parents come first. A parent has one case."""
    axes: dict[str, Axis] = {}
    for parameter in space.parameters:
        for number, case in enumerate(parameter.cases, 1):
            if isinstance(case.domain, DependentRange) or space.forbidden:
                raise ValueError(f"{space.name}: dependent ranges and forbidden rules are not passed to the peers")
            key = f"{parameter.name}_{number}"
            axes[key] = Axis(key, parameter.name, case.domain, _needs(case.when, axes))
    return list(axes.values())


def to_axes(axes: list[Axis], params: Configuration) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for axis in axes:
        if axis.is_active(values):
            values[axis.key] = params[axis.name]
    return values


def from_axes(axes: list[Axis], values: Mapping[str, Value]) -> Configuration:
    """The values of the active axes may be text."""
    return {axis.name: axis.domain.nearest(values[axis.key]) for axis in axes if axis.key in values}


def _needs(condition: Expression | None, axes: dict[str, Axis]) -> dict[str, list[Value]]:
    match condition:
        case None:
            return {}
        case ("and", *parts):
            return {parent: allowed for part in parts for parent, allowed in _needs(part, axes).items()}
        case ("==" | "in", subject, *values) if parent := name_of(subject):
            return {f"{parent}_1": values}
        case ("!=", subject, *values) | ("not", ("in", subject, *values)) if parent := name_of(subject):
            if isinstance(domain := axes[f"{parent}_1"].domain, Options):
                return {f"{parent}_1": [value for value in domain.values if value not in values]}
    raise ValueError(f"the condition {condition} cannot be passed to the peers")
