"""Attributes the challenger's estimated gain on the default to its changes."""

from itertools import pairwise

import numpy as np

from tuner.analysis.differences import differences, redefined
from tuner.analysis.greedy_path import path_between
from tuner.analysis.model_slices import NEGLIGIBLE, ModelSlices
from tuner.analysis.snapshot import Snapshot
from tuner.result import Change
from tuner.runs import Configuration, Value
from tuner.search.problem import Floats
from tuner.space import Space


def attribute(study: Snapshot, slices: ModelSlices) -> list[Change]:
    """The steps of the greedy path from the default to the challenger, as the model of the training runs sees them."""
    if not study.changed or study.test_is_void:
        return []
    path = path_between(study.space, study.default, study.tuned, slices.excess_at)
    units = np.array([study.space.encode(configuration) for configuration in path])
    excess, draws = slices.excess_at(units), slices.excess_draws(units)
    gains = _gains(slices, excess, study.quality)
    lows, highs = np.quantile(_gains(slices, draws, study.quality), [0.025, 0.975], axis=0)
    shares: list[float | None] = [None] * len(gains)
    if excess[0] > max(NEGLIGIBLE, draws[:, 0].std()):
        shares = _shares(gains if study.quality else np.log(gains))
    return [
        Change(*_step(study.space, *pair), share, _short(gain), (_short(min(low, gain)), _short(max(high, gain))))
        for pair, share, gain, low, high in zip(pairwise(path), shares, gains, lows, highs, strict=True)
    ]


def _gains(slices: ModelSlices, excess: Floats, quality: bool) -> Floats:
    """The speedup or the improvement of each later column on the first."""
    loss = slices.loss(excess.ravel()).reshape(excess.shape)
    if not quality:
        return loss[..., :1] / loss[..., 1:]
    bounded = np.clip(loss, -1e300, 1e300)  # so that differences, and sums of them, stay finite
    return bounded[..., :1] - bounded[..., 1:]


def _shares(gains_so_far: Floats) -> list[float | None]:
    """The steps that help share the whole gain, so none has more than all. One that hurts has nothing."""
    helped = np.maximum(np.diff(gains_so_far, prepend=0.0), 0)
    return [round(float(part / helped.sum()), 4) if helped.any() else None for part in helped]


def _step(space: Space, before: Configuration, after: Configuration) -> tuple[str | None, dict[str, Value | None]]:
    """The parameter that a step changes, if it is one, and all new values with that one first."""
    values, others = differences(before, after), redefined(space, before, after)
    own = [name for name in values if name in before and name in after and name not in others]
    return own[0] if len(own) == 1 else None, {name: after.get(name) for name in [*own, *others, *values]}


def _short(number: float) -> float:
    return float(f"{number:.5g}")
