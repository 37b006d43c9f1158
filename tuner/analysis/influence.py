"""Finds the few dimensions that move a model's estimate, without asking it about each one."""

from collections.abc import Callable, Sequence

import numpy as np

from tuner.search.problem import Floats

GROUPS = 200
"""Up to this many dimensions are tried one by one. Thousands take three rounds."""


def most_influential(
    estimate: Callable[[Floats], Floats], base: Floats, moves: Floats, dimensions: Sequence[int], count: int
) -> list[int]:
    """The `count` of these dimensions that move the estimate furthest from that at `base`.

    Each row of `moves` has a place for every dimension. The dimensions of a group move together, and the groups that
    matter most are split again. The rows should combine places differently, so that two effects do not cancel in all.
    """
    left = np.array(dimensions, dtype=int)
    while len(left) > count:
        groups = np.array_split(left, min(len(left), max(GROUPS, 4 * count)))
        units = np.tile(base, (len(groups), len(moves), 1))
        for rows, group in zip(units, groups, strict=True):
            rows[:, group] = moves[:, group]
        values = estimate(np.vstack([base, *units]))
        sizes = np.abs(values[1:] - values[0]).reshape(len(groups), -1).max(axis=1)
        left = np.concatenate([groups[number] for number in np.argsort(-sizes, kind="stable")[:count]])
    return [int(dimension) for dimension in left]
