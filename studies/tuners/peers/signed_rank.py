"""The p-value that WilcoxonPruner asks SciPy for after every run, many times faster.

SciPy takes up to a second where differences are tied, as timeouts are. This follows its choice of method.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_EXACT = 50
MOST_EXACT_WITH_TIES = 13


class Test(NamedTuple):
    pvalue: float


def wilcoxon(differences: NDArray[np.float64], alternative: str, zero_method: str) -> Test:
    if (alternative, zero_method) != ("greater", "zsplit"):
        raise ValueError(f"only greater and zsplit are implemented, not {alternative} and {zero_method}")
    count = len(differences)
    sizes, group, tied = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    doubled_ranks = (2 * tied.cumsum() - tied + 1)[group]
    positive = int(doubled_ranks[differences > 0].sum())
    if count <= (MOST_EXACT if len(sizes) == count and sizes[0] > 0 else MOST_EXACT_WITH_TIES):
        return Test(float(_chances(tuple(sorted(doubled_ranks[differences != 0].tolist())))[positive:].sum()))
    statistic = positive / 2 + doubled_ranks[differences == 0].sum() / 4
    variance = (count * (count + 1) * (2 * count + 1) - (tied**3 - tied).sum() / 2) / 24
    return Test(math.erfc((statistic - count * (count + 1) / 4) / math.sqrt(2 * variance)) / 2)


@functools.lru_cache(maxsize=4096)
def _chances(ranks: tuple[int, ...]) -> NDArray[np.float64]:
    """Of each sum, when every rank is added by the toss of a coin."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances
