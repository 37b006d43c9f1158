"""Sources of new configurations, as places in the unit cube."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from scipy.stats import qmc

from tuner.search.problem import Floats
from tuner.space import Dimension

TPE_HISTORY = 48
TPE_DIMENSIONS = 30
"""The price of a draw grows with both. In a larger space each call varies a new sample of the dimensions."""


def sobol(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    return np.asarray(qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(max(count, 1)))))


def tpe(dimensions: Sequence[Dimension], ranked: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws from Optuna's TPE, given configurations from the best to the worst."""
    varied = np.sort(rng.permutation(len(dimensions))[:TPE_DIMENSIONS])
    drawn = np.tile(ranked[0], (count, 1))
    drawn[:, varied] = _ask([dimensions[index] for index in varied], ranked[:, varied], count, rng)
    return drawn


def _ask(dimensions: Sequence[Dimension], ranked: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Ask a fresh Optuna study. TPE uses only the order of its trials, and a told trial cannot change."""
    distributions: dict[str, BaseDistribution] = {
        d.key: CategoricalDistribution(range(d.size)) if d.kind == "choice" else FloatDistribution(0, 1)
        for d in dimensions
    }
    trials = []
    for rank, unit in enumerate(ranked.tolist()):
        active = [(d, u) for d, u in zip(dimensions, unit, strict=True) if not math.isnan(u)]
        params = {d.key: int(u * d.size) if d.kind == "choice" else min(max(u, 0.0), 1.0) for d, u in active}
        known = {key: distributions[key] for key in params}
        trials.append(optuna.trial.create_trial(params=params, distributions=known, value=rank))
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            seed = int(rng.integers(2**31))
            sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=2, group=True, constant_liar=False)
        study = optuna.create_study(sampler=sampler)
        study.add_trials(trials[::-1])  # it gives later trials more weight
        drawn = [study.ask(distributions).params for _ in range(count)]
    finally:
        optuna.logging.set_verbosity(verbosity)
    return np.array(
        [[(p[d.key] + 0.5) / d.size if d.kind == "choice" else p[d.key] for d in dimensions] for p in drawn]
    )


def neighbours(dimensions: Sequence[Dimension], parents: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Steps of every size from the parents, earlier ones more often. TPE's kernels alone are too wide to fine-tune."""
    start = parents[np.minimum(rng.geometric(0.4, count) - 1, len(parents) - 1)]
    active = ~np.isnan(start)
    size = np.array([d.size for d in dimensions])
    choice = np.array([d.kind == "choice" for d in dimensions])
    wanted = np.exp(rng.uniform(0, np.log(1 + active.sum(axis=1))))[:, None]
    turn = np.argsort(np.argsort(rng.random(start.shape) + ~active, axis=1), axis=1)
    reach = np.exp(rng.uniform(np.log(0.01), np.log(0.5), (count, 1)))
    step = rng.standard_normal(start.shape) * np.maximum(reach, np.where(size > 0, 0.7 / np.maximum(size, 1), 0))
    anywhere = rng.random(start.shape)
    # A change of choice is a long step, so it goes with the other long steps.
    switched = np.where((turn == 0) | (rng.random(start.shape) < 2 * reach), anywhere, start)
    moved = np.where(choice, switched, np.clip(start + step, 0, 1))
    return np.where(active, np.where(turn < wanted, moved, start), anywhere)
