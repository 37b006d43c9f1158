"""What a tuner needs to know of a scenario."""

from collections.abc import Sized
from typing import Protocol

from tuner.runs import Configuration
from tuner.space import Space

PAR = 10


class Task(Protocol):
    """Work is counted in whole steps. For a real solver, a step is a microsecond of CPU time."""

    @property
    def space(self) -> Space: ...

    @property
    def train(self) -> Sized: ...

    @property
    def cutoff(self) -> int: ...

    @property
    def quality(self) -> bool:
        """Whether the cost is a solution's quality. Every run then takes the whole cutoff, and none can be capped."""

    def default(self, repeat: int) -> Configuration: ...

    def features(self) -> list[list[float]]:
        """Of each training instance, for the peers that can use them. They are not charged."""

    def solve(self, params: Configuration, instance: int, seed: int, limit: int) -> tuple[int, int]:
        """The steps that a run on a training instance used, and its PAR10 or its quality."""
