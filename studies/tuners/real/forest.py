"""A forest of boosted regression trees on features that are true or false, for values that may be lower bounds."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Numbers = NDArray[np.int64]

TREES = 400
DEPTH = 5
RATE = 0.05
SHARE_OF_ROWS = 0.7
SHRINKAGE = 5.0
"""A leaf's value is that of its rows and this many rows of 0."""
EVIDENCE = 4.0
"""A split must explain this many residual variances. So an option without an effect is seldom given one."""


class Forest(NamedTuple):
    """Each row is a tree, in which node n has the children 2n and 2n + 1."""

    splits: Numbers
    """The feature that a node asks for, or -1 for a leaf."""
    values: Floats

    def predict(self, features: Flags) -> Floats:
        return _predict(self.splits, self.values, features)


def fit(features: Flags, values: Floats, weights: Floats, censored: Flags) -> Forest:
    """A weight is at most 1."""
    rows, rng = sparse.csr_array(features), np.random.default_rng(0)
    forest = Forest(np.full((TREES, 2 << DEPTH), -1), np.zeros((TREES, 2 << DEPTH)))
    forest.values[0, 1] = values.mean()
    predicted = np.full(len(values), values.mean())
    for tree in range(1, TREES):
        left = residuals(values, predicted, censored)
        chosen = np.flatnonzero(rng.random(len(values)) < SHARE_OF_ROWS)
        splits, leaves = forest.splits[tree : tree + 1], forest.values[tree : tree + 1]
        least_gain = EVIDENCE * np.mean(weights * left**2)
        _grow(features, rows.indptr, rows.indices, chosen, left, weights, least_gain, splits[0], leaves[0])
        leaves *= RATE
        predicted += _predict(splits, leaves, features)
    return forest


def residuals(values: Floats, predicted: Floats, censored: Flags) -> Floats:
    """That of a lower bound is the mean of a normal residual above it."""
    left = values - predicted
    spread = left[~censored].std()
    left[censored] = spread * np.sqrt(2 / np.pi) / special.erfcx(left[censored] / spread / np.sqrt(2))
    return left


@numba.njit(cache=True)
def _grow(
    features: Flags,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    chosen: Numbers,
    left: Floats,
    weights: Floats,
    least_gain: float,
    splits: Numbers,
    values: Floats,
) -> None:
    nodes = [(1, chosen)]
    while nodes:
        node, rows = nodes.pop()
        total, weight = (weights[rows] * left[rows]).sum(), weights[rows].sum()
        values[node] = total / (weight + SHRINKAGE)
        if 2 * node >= len(splits):
            continue
        sums, counts = np.zeros(features.shape[1]), np.zeros(features.shape[1])
        for row in rows:
            for place in range(starts[row], starts[row + 1]):
                sums[columns[place]] += weights[row] * left[row]
                counts[columns[place]] += weights[row]
        best = total * values[node] + least_gain
        for column in range(len(sums)):
            inside, outside = counts[column], weight - counts[column]
            gain = sums[column] ** 2 / (inside + SHRINKAGE) + (total - sums[column]) ** 2 / (outside + SHRINKAGE)
            if gain > best:
                best, splits[node] = gain, column
        if splits[node] >= 0:
            true = features[:, splits[node]][rows]
            nodes.append((2 * node, rows[~true]))
            nodes.append((2 * node + 1, rows[true]))


@numba.njit(cache=True)
def _predict(splits: Numbers, values: Floats, features: Flags) -> Floats:
    totals = np.zeros(len(features))
    for row in range(len(features)):
        for tree in range(len(splits)):
            node = 1
            while splits[tree, node] >= 0:
                node = 2 * node + features[row, splits[tree, node]]
            totals[row] += values[tree, node]
    return totals
