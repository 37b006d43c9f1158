"""What happens when one parameter of the winner moves, and which parameters matter."""

import math
from dataclasses import dataclass

import numpy as np

from tuner.report.axis import Axis
from tuner.report.terrain import Heights, Mask, Terrain
from tuner.search.problem import Floats

TOLERANCE = math.log(1.1)
"""An excess up to this is about as good as the winner."""
CLEAR = 1.5
"""Margins, or three standard deviations: with hundreds of parameters, two would make several look real by chance."""


@dataclass(frozen=True)
class Curve:
    axis: Axis
    places: Floats
    heights: Heights
    variance: float

    @property
    def good(self) -> Mask:
        return (self.heights.excess <= TOLERANCE) & ~self.heights.guessed

    @property
    def clear(self) -> bool:
        """Whether the runs show that the parameter has an effect at all."""
        excess, margin = self.heights
        return bool((np.abs(excess) > np.maximum(CLEAR * margin, TOLERANCE / 10)).any())

    @property
    def good_ranges(self) -> list[tuple[float, float]]:
        edges = np.flatnonzero(np.diff(self.good, prepend=False, append=False)).reshape(-1, 2)
        return [(float(self.places[first]), float(self.places[after - 1])) for first, after in edges]


def curves_of(terrain: Terrain, axes: list[Axis]) -> list[Curve]:
    """The most important first: those whose effect the runs show, by the variance along the curve."""
    points = 81 if len(axes) <= 12 else 31
    curves = [_curve(terrain, axis, points) for axis in axes]
    return sorted(curves, key=lambda curve: (not curve.clear, -curve.variance))


def _curve(terrain: Terrain, axis: Axis, points: int) -> Curve:
    places = axis.grid(points)
    if not axis.discrete:  # the curve passes through the winner
        places[np.argmin(np.abs(places - terrain.centre[axis.index]))] = terrain.centre[axis.index]
    heights = terrain.heights([axis], places[:, None])
    allowed = heights.excess[~np.isnan(heights.excess)]
    return Curve(axis, places, heights, float(allowed.var()) if allowed.size else 0.0)
