"""The tests that decide who leaves a race."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from tuner.search.problem import Floats


class Friedman(NamedTuple):
    rank_sums: Floats
    statistic: float
    p: float
    critical_difference: float


def friedman(costs: Floats, alpha: float) -> Friedman:
    """Friedman's test with ties, and Conover's post-hoc difference. Rows are blocks, columns candidates."""
    n, k = costs.shape
    ranks = stats.rankdata(costs, axis=1)
    sums = ranks.sum(axis=0)
    squares = float((ranks**2).sum())
    spread = squares - n * k * (k + 1) ** 2 / 4
    if spread <= 0 or n < 2:
        return Friedman(sums, 0.0, 1.0, np.inf)
    statistic = (k - 1) * float(((sums - n * (k + 1) / 2) ** 2).sum()) / spread
    freedom = (n - 1) * (k - 1)
    variance = 2 * (n * squares - float((sums**2).sum())) / freedom
    difference = special.stdtrit(freedom, 1 - alpha / 2) * np.sqrt(max(variance, 0.0))
    return Friedman(sums, statistic, float(special.chdtrc(k - 1, statistic)), float(difference))


def wilcoxon(first: Floats, second: Floats) -> tuple[float, bool]:
    """The p-value of the signed-rank test, and whether `first` is the worse side."""
    differ = first != second  # also keeps two failures from making inf - inf
    gaps = np.nan_to_num(first[differ] - second[differ])
    if not gaps.size:
        return 1.0, False
    ranks = stats.rankdata(np.abs(gaps))
    return float(stats.wilcoxon(np.sign(gaps) * ranks).pvalue), bool(np.sign(gaps) @ ranks > 0)


def beaten(costs: Floats, alpha: float) -> tuple[NDArray[np.bool_], float]:
    """Which candidates are significantly worse than the best, and the test's p-value."""
    if costs.shape[1] == 2:
        p, first_is_worse = wilcoxon(costs[:, 0], costs[:, 1])
        return np.array([first_is_worse, not first_is_worse]) & (p < alpha), p
    test = friedman(costs, alpha)
    return (test.rank_sums - test.rank_sums.min() > test.critical_difference) & (test.p < alpha), test.p
