"""The search's model, seen from the winner."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuner.report.axis import Axis
from tuner.report.snapshot import Snapshot
from tuner.runs import Status
from tuner.search.belief import Belief
from tuner.search.evidence import Evidence
from tuner.search.problem import Floats, Integers, Problem

Mask = NDArray[np.bool_]

LEAST_CONFIGURATIONS = 2
DRAWS = 600
MARGIN_OF_A_GUESS = math.log(2)
"""Where the 95% interval reaches further than a factor of two each way, the model is said to be guessing."""
MOST_POINTS = 400


class Heights(NamedTuple):
    """On the model's logarithmic scale. NaN where the space forbids a place."""

    excess: Floats
    """By how much each place is worse than the winner."""
    margin: Floats
    """Half the width of its 95% interval."""

    @property
    def guessed(self) -> Mask:
        return self.margin > MARGIN_OF_A_GUESS


class Points(NamedTuple):
    """Configurations that were run."""

    units: Floats
    runs: Integers
    censored: Mask
    """Most of its runs gave no cost: they met a limit, or failed."""


class Terrain:
    def __init__(self, study: Snapshot) -> None:
        self._study = study
        problem = Problem(study.space, study.measure, len(study.train), (study.default,))
        self._belief = Belief(Evidence.empty(problem).plus(study.runs), study.candidates)
        assert self._belief.surface, "the problem above asks for a model"
        self._surface = self._belief.surface
        self.centre: Floats = study.candidates.units([study.winner])[0]
        self._level = self._surface.objective(self.centre[None])
        self._background = self._best_known_values()

    def _best_known_values(self) -> Floats:
        """For a dimension that the winner leaves inactive, its value in the best configuration that has one."""
        values = self.centre
        for unit in self._study.candidates.units(self._belief.ranking[:MOST_POINTS]):
            values = np.where(np.isnan(values), unit, values)
        return values

    def heights(self, axes: Sequence[Axis], places: Floats) -> Heights:
        """At the winner, with these parameters moved. `places` has a column for each."""
        steers = any(axis.steers for axis in axes)
        units = np.tile(self._background if steers else self.centre, (len(places), 1))
        units[:, [axis.index for axis in axes]] = places
        allowed = np.ones(len(units), bool)
        if steers:
            space = self._study.space
            for row, unit in enumerate(units.tolist()):
                if (configuration := space.decode(unit)) is None:
                    allowed[row] = False
                else:
                    units[row, np.isnan(space.encode(configuration))] = np.nan
        excess, margin = self.heights_at(units)
        return Heights(np.where(allowed, excess, np.nan), np.where(allowed, margin, np.nan))

    def heights_at(self, units: Floats) -> Heights:
        draws = self._surface.draws(np.vstack([self.centre, units]), DRAWS, 1.0, np.random.default_rng(0))
        elsewhere = ~np.isclose(units, self.centre, equal_nan=True).all(axis=1)
        return Heights(self.excess_at(units), 1.96 * (draws[:, 1:] - draws[:, :1]).std(axis=0) * elsewhere)

    def excess_at(self, units: Floats) -> Floats:
        return self._surface.objective(units) - self._level

    def loss(self, excess: Floats | float) -> Floats:
        """An excess as a multiple of the winner's cost or, for quality, as the amount by which it is worse."""
        bounded = np.clip(excess, -50, 50)
        if not self._study.quality:
            return np.asarray(np.exp(bounded))
        in_units = self._belief.effects.in_units
        worse = in_units(self._level + bounded) - in_units(self._level)
        return np.asarray(-worse if self._study.measure.maximize else worse).reshape(np.shape(excess))

    def points(self) -> Points:
        """An even sample of them, where there are too many to draw."""
        runs = self._study.runs
        counts = np.bincount(runs["configuration"])
        solved = np.bincount(runs["configuration"], runs["status"] == Status.SOLVED)
        numbers = np.flatnonzero(counts)
        numbers = numbers[:: math.ceil(len(numbers) / MOST_POINTS)]
        return Points(self._study.candidates.units(numbers), counts[numbers], solved[numbers] < counts[numbers] / 2)


def terrain_of(study: Snapshot) -> Terrain | None:
    """None while the runs cannot tell one configuration from another."""
    runs = study.runs
    if not (runs["status"] == Status.SOLVED).any() or len(np.unique(runs["configuration"])) < LEAST_CONFIGURATIONS:
        return None
    return Terrain(study)
