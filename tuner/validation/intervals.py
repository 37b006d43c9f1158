"""Confidence intervals for a paired gain that hold whatever the distribution of the costs.

They use random halves of the pairs (Hartigan, Using subsample values as typical values, JASA 64, 1969). That inverts a
sign-flip test, so two equal configurations differ no more often than the level allows, even where a few hard instances
decide the mean.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Interval = tuple[float, float]
Gain = Callable[[Floats, Floats], Floats]
"""From the weighted sums of two columns to a gain, which is 0 for no difference."""

TAIL_HALVES = 100
"""Enough halves are drawn for this many to lie beyond each end. With few pairs, all halves are taken."""
MOST_PAIRS = 400
"""More pairs are added up in bundles, which are as good for the test and bound its time."""


def log_ratio(challenger: Floats, baseline: Floats) -> Floats:
    """The log of the speedup. It is infinite where only one of the costs is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(challenger == baseline, 0.0, np.log(baseline) - np.log(challenger))


def mean(weights: Floats, differences: Floats) -> Floats:
    return np.asarray(differences / weights)


def halves_interval(terms: Floats, differences: Floats, gain: Gain, tail: float) -> Interval | None:
    """The gain's interval. `terms` has a row of two for each pair, and `tail` is the error on each side.

    None if there are too few pairs for that: n of them agree by chance once in 2^n times.
    """
    terms = np.column_stack([terms, differences, np.abs(differences)])
    if len(terms) > MOST_PAIRS:
        terms = np.add.reduceat(terms, np.linspace(0, len(terms), MOST_PAIRS, endpoint=False).astype(int))
    wanted = math.ceil(TAIL_HALVES / tail)
    if 2 ** len(terms) <= wanted:
        halves = np.arange(1, 2 ** len(terms))[:, None] >> np.arange(len(terms)) & 1
    else:
        halves = np.random.default_rng(0).integers(0, 2, (wanted - 1, len(terms)), np.int8)
        halves = halves[halves.any(axis=1)]
    if not (rank := int(tail * (len(halves) + 1) + 1e-9)):
        return None
    first, second, difference, size = np.vstack([part @ terms for part in np.array_split(halves, 1 + wanted // 4000)]).T
    # Differences that cancel are a tie, whatever the rounding leaves of them.
    gains = np.sort(np.where(np.abs(difference) <= 1e-12 * size, 0.0, gain(first, second)))
    return float(gains[rank - 1]), float(gains[-rank])


def t_interval(gains: Floats, tail: float) -> Interval:
    """Student's interval for the mean of the gains."""
    if not np.isfinite(gains).all():
        return float(gains.min()), float(gains.max())
    unit = float(np.abs(gains).max()) or 1.0
    error = float((gains / unit).std(ddof=1)) / math.sqrt(len(gains)) * unit
    margin = float(special.stdtrit(len(gains) - 1, 1 - tail)) * error
    return float(gains.mean()) - margin, float(gains.mean()) + margin


def sign_test(wins: int, losses: int) -> float:
    """The chance of so many wins or more, where a win and a loss are equally likely."""
    return float(special.bdtr(losses, wins + losses, 0.5)) if wins else 1.0
