"""The landscape over two parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tuner.analysis.model_slices import Axis, Estimate, ModelSlices
from tuner.errors import InputError, suggestion

POINTS = 33


@dataclass(frozen=True)
class Plane:
    across: Axis
    up: Axis
    estimate: Estimate
    """A row for each place of `up`."""


def plane_of(slices: ModelSlices, ranked: Sequence[Axis], names: Sequence[str]) -> Plane | None:
    """Over the named parameters, or else the two most important of which neither switches the other."""
    pair = _named(ranked, names) if names else _most_important(ranked)
    if not pair:
        return None
    across, up = pair
    xs = across.grid(POINTS)
    rows = [slices.estimate(pair, np.column_stack([xs, np.full(len(xs), y)])) for y in up.grid(POINTS)]
    return Plane(across, up, Estimate(*map(np.array, zip(*rows, strict=True))))


def _most_important(ranked: Sequence[Axis]) -> list[Axis]:
    pairs = sorted(combinations(range(min(len(ranked), 20)), 2), key=sum)
    for first, second in ((ranked[i], ranked[j]) for i, j in pairs):
        if first.name not in second.parents and second.name not in first.parents:
            return sorted([first, second], key=lambda axis: (axis.discrete, axis.index))
    return []


def _named(axes: Sequence[Axis], names: Sequence[str]) -> list[Axis]:
    if len(names) != 2 or names[0] == names[1]:
        raise InputError("`--landscape` takes two different parameters, as in: --landscape cb,cm")
    known = {axis.name: axis for axis in axes}
    for name in names:
        if name not in known:
            raise InputError(
                f"`--landscape`: the challenger has no tunable parameter {name!r}. {suggestion(name, known)}"
            )
    return [known[name] for name in names]
