"""What the search needs of a model that estimates the objective everywhere in the space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence
from tuner.search.model.effects import Effects
from tuner.search.problem import Floats, Integers, Problem


class Predictor(ABC):
    """`units` are places in the unit cube, a row each, with NaN where a dimension is inactive."""

    @abstractmethod
    def objective(self, units: Floats) -> Floats:
        """The estimate at each place, on a logarithmic scale."""

    @abstractmethod
    def draws(self, units: Floats, count: int, exploration: float, rng: np.random.Generator) -> Floats:
        """Plausible objectives, a row for each draw. `exploration` multiplies their spread."""


@dataclass(frozen=True)
class Focus:
    """The part of the space that races vary. All else stays at the default."""

    dimensions: Integers
    evidence: Evidence
    """Without the screening's tests, whose changes lie all over the space."""
    trend: Callable[[Floats], Floats] | None
    """What the screening expects at each place, if the model of the races should start from that."""
    roughness: float = 0.0
    """The variance of the effects that the trend leaves out."""


class Surrogate(Predictor):
    """A model of the races, which is fitted when it is made. Its objectives are on the scale of `Effects.objective`."""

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
    def __init__(self, effects: Effects, candidates: Candidates, focus: Focus) -> None: ...

    @abstractmethod
    def member_std(self) -> Floats:
        """The standard deviation of each member's objective, less the level that all of them share."""
