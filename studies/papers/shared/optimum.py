"""The lowest point of a noisy curve, with an interval."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
RESAMPLES = 1000
WINDOW = 5


def optimum(values: Sequence[float], costs: Floats) -> tuple[float, float, float]:
    """The best value and its 95% bootstrap interval over instances. `costs` has a row for each instance.

    None of the three lies beyond the grid, so one that equals an end of it stands for anything further out.
    """
    grid, rng = np.array(values), np.random.default_rng(0)
    drawn = [_lowest(grid, rng.choice(costs, len(costs)).mean(axis=0)) for _ in range(RESAMPLES)]
    low, high = np.quantile(drawn, [0.025, 0.975]).tolist()
    return _lowest(grid, costs.mean(axis=0)), low, high


def _lowest(grid: Floats, means: Floats) -> float:
    """By a parabola in the logarithm, through the points around the best one only: far off, the cutoff flattens it."""
    first = max(0, min(int(means.argmin()) - WINDOW // 2, len(grid) - WINDOW))
    near = slice(first, first + WINDOW)
    parabola = np.polyfit(grid[near], np.log1p(means[near]), 2)
    dense = np.linspace(grid[near][0], grid[near][-1], 401)
    return float(dense[np.polyval(parabola, dense).argmin()])
