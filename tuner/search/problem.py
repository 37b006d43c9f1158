"""What a search is asked to do."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tuner.costs import Cost
from tuner.runs import Configuration
from tuner.space import Space

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

DEFAULT = 0
"""The number of the default configuration."""


@dataclass(frozen=True)
class Problem:
    space: Space
    cost: Cost
    instances: int
    """How many training instances there are. The search knows them by number."""
    initial: tuple[Configuration, ...]
    """The default, then any others that must enter the first race."""
    seed: int = 0
    deterministic: bool = False
    caps: bool = True
    cheap_first: bool = True
    model: bool = True
    confidence: float = 0.95
    first_test: int = 5

    @property
    def elites(self) -> int:
        """A race may end when no more than this many survive (irace's rule)."""
        return 2 + int(math.log2(max(1, len(self.space.dimensions))))
