"""What a search is asked to do."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tuner.costs import Cost
from tuner.runs import Configuration
from tuner.space import Space

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

DEFAULT = 0
"""The number of the default configuration."""
FEW_PARAMETERS, FEW_REALS = 12, 60
"""Up to so many that are active in the default, races search them all from the start. The second is for smooth ones."""
SMOOTH_SHARE = 0.75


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
    trusted: bool = False
    """Whether somebody chose the default, so that it takes evidence to replace it."""

    @cached_property
    def smooth(self) -> bool:
        """Whether it is mostly of real numbers, which the Gaussian process suits better than the sparse model does."""
        return sum(d.kind == "real" for d in self.space.dimensions) >= SMOOTH_SHARE * len(self.space.dimensions)

    @cached_property
    def screens(self) -> bool:
        """Whether the search first has to find the parameters that matter."""
        active = int(np.count_nonzero(~np.isnan(self.space.encode(self.initial[0]))))
        return self.model and active > (FEW_REALS if self.smooth else FEW_PARAMETERS)

    @property
    def elites(self) -> int:
        """A race may end when no more than this many survive (irace's rule)."""
        return 2 + int(math.log2(max(1, len(self.space.dimensions))))


def is_trusted(default_source: str) -> bool:
    """The centre of the ranges is nobody's choice."""
    return default_source != "centre"
