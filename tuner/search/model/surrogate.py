"""What the search needs of a model that estimates the objective everywhere in the space."""

from abc import ABC, abstractmethod

import numpy as np

from tuner.search.candidates import Candidates
from tuner.search.model.effects import Effects
from tuner.search.problem import Floats, Integers, Problem


class Surrogate(ABC):
    """A model that is fitted when it is made. Its objectives are on the scale of `Effects.objective`.

    `units` are places in the unit cube, a row each, with NaN where a dimension is inactive.
    """

    members: Integers
    """Which of `effects.configurations` it was fitted to."""
    member_effects: Floats
    """Its estimate of their effects: a row for each member, a column for each stratum of instances."""
    agreement: float = 1.0
    """How far easy and hard instances prefer the same configurations, from 0 to 1."""

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return True

    @abstractmethod
    def __init__(self, effects: Effects, candidates: Candidates) -> None: ...

    @abstractmethod
    def objective(self, units: Floats) -> Floats:
        """The estimate at each place."""

    @abstractmethod
    def member_std(self) -> Floats:
        """The standard deviation of each member's objective, less the level that all of them share."""

    @abstractmethod
    def draws(self, units: Floats, count: int, exploration: float, rng: np.random.Generator) -> Floats:
        """Plausible objectives, a row for each draw. `exploration` multiplies their spread."""
