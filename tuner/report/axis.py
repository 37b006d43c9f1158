"""One parameter as a line through the space."""

from dataclasses import dataclass

import numpy as np

from tuner.runs import Configuration, Value
from tuner.search.problem import Floats
from tuner.space import Space
from tuner.space.domains import DependentRange, Options, Range
from tuner.space.evaluate import evaluator
from tuner.space.expression import names_in
from tuner.space.values import as_number

MOST_LEVELS = 12
"""An integer with more values than this is drawn as a continuum."""


@dataclass(frozen=True)
class Axis:
    index: int
    """Among the dimensions of the space."""
    name: str
    domain: Options | Range
    parents: frozenset[str]
    steers: bool
    """Whether its value decides what else is active or allowed."""

    @property
    def discrete(self) -> bool:
        return isinstance(self.domain, Options) or 0 < self.domain.size <= MOST_LEVELS

    def grid(self, points: int) -> Floats:
        """Places in the unit interval: one for each value, or evenly spaced."""
        if self.discrete:
            return (np.arange(self.domain.size) + 0.5) / self.domain.size
        return np.linspace(0, 1, points)

    def value(self, place: float) -> Value:
        return self.domain.at(place)


def axes_at(space: Space, configuration: Configuration) -> list[Axis]:
    """One for each tunable parameter that is active in the configuration."""
    cases = {parameter.name: parameter.cases for parameter in space.parameters}
    steering = {name for rule in space.forbidden for name in names_in(rule)}
    steering |= {name for some in cases.values() for case in some for name in case.parents}
    axes = []
    for index in np.flatnonzero(~np.isnan(space.encode(configuration))).tolist():
        dimension = space.dimensions[index]
        case = cases[dimension.name][int(dimension.key.removeprefix(dimension.name)[1:] or 1) - 1]
        domain = case.domain
        if isinstance(domain, DependentRange):
            low, high = (as_number(evaluator(bound)(configuration)) or 0 for bound in (domain.low, domain.high))
            domain = domain.between(low, high)
        if domain.size != 1:
            axes.append(Axis(index, dimension.name, domain, frozenset(case.parents), dimension.name in steering))
    return axes
