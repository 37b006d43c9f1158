"""Chooses the newcomers of a race."""

from collections.abc import Callable, Iterable

import numpy as np

from tuner.runs import Configuration
from tuner.search import sampling
from tuner.search.candidates import Candidates
from tuner.search.model.surrogate import Surrogate
from tuner.search.posterior import Posterior
from tuner.search.problem import DEFAULT, Floats

Proposer = Callable[[Candidates, Posterior, int, np.random.Generator], list[Configuration]]
"""Gives that many newcomers."""

POOL = 150
"""Local steps that the surrogate screens for one race. Drawing from it is cubic in their number."""
PARENTS = 8
"""The best configurations, from which those steps start."""
TPE_DRAWS = 3
"""For one race. A draw takes as long as screening many steps."""
EXPLORATION = 1.3
"""Widens the posterior, which is too sure of itself as it takes the hyperparameters for known."""


def explore(candidates: Candidates, count: int, rng: np.random.Generator) -> list[Configuration]:
    """The first candidates: a Sobol sample, and neighbours of the default, more of them in a large space."""
    dimensions = candidates.space.dimensions
    near = int(count * min(0.6, 0.2 + len(dimensions) / 50))
    local = _allowed(candidates, sampling.neighbours(dimensions, candidates.units([DEFAULT]), 4 * near + 1, rng))
    spread = _allowed(candidates, sampling.sobol(len(dimensions), 2 * count, rng))
    return _fill(candidates, [*local[:near], *spread, *local[near:]], count, rng)


def propose(candidates: Candidates, posterior: Posterior, count: int, rng: np.random.Generator) -> list[Configuration]:
    """TPE's draws. With the model: its optimum, and the most promising of those draws and of local steps."""
    dimensions = candidates.space.dimensions
    history = candidates.units(_thinned(posterior.ranking))
    surrogate = posterior.surrogate
    if surrogate is None:
        return _fill(candidates, _allowed(candidates, sampling.tpe(dimensions, history, count, rng)), count, rng)
    drawn = _allowed(candidates, sampling.tpe(dimensions, history, TPE_DRAWS, rng))
    best = optimum(candidates, surrogate, history[0], rng)
    parents = np.vstack([_units(candidates, [best]), history[:PARENTS], _units(candidates, drawn)])
    size = max(min(POOL, POOL * 20 // len(dimensions)), 2 * count)
    steps = np.vstack([sampling.neighbours(dimensions, parents, size, rng), rng.random((size // 5, len(dimensions)))])
    chosen = [best, *_screen(candidates, surrogate, drawn, 1, rng)]
    chosen += _screen(candidates, surrogate, [*drawn, *_allowed(candidates, steps)], count, rng)
    return _fill(candidates, chosen, count, rng)


def optimum(candidates: Candidates, surrogate: Surrogate, start: Floats, rng: np.random.Generator) -> Configuration:
    """Descend on the model: try moves in each active dimension alone, then the best of them together."""
    dimensions = candidates.space.dimensions
    place, filler = start, rng.random(len(start))
    for reach in (0.2, 0.1, 0.04, 0.015):
        moves = [
            (index, float(value))
            for index, d in enumerate(dimensions)
            if not np.isnan(place[index])
            for value in (
                (rng.permutation(d.size)[:6] + 0.5) / d.size
                if d.kind == "choice"
                else np.clip(place[index] + max(reach, 1 / (d.size or np.inf)) * np.array([-1, -0.4, 0.4, 1]), 0, 1)
            )
        ]
        single = np.tile(place, (len(moves) + 1, 1))
        for row, (index, value) in zip(single, moves, strict=False):
            row[index] = value
        objective = surrogate.objective(single)
        path, moved = [place], set()
        for move in np.argsort(objective[:-1], kind="stable"):
            index, value = moves[move]
            if objective[move] < objective[-1] and index not in moved:
                moved.add(index)
                path.append(np.where(np.arange(len(place)) == index, value, path[-1]))
        stops = np.array(path)[np.unique(np.geomspace(1, len(path), 8).round().astype(int)) - 1]
        options = _allowed(candidates, np.where(np.isnan(stops), filler, stops)) or [candidates.params(DEFAULT)]
        units = _units(candidates, options)
        best = int(np.argmin(surrogate.objective(units)))
        place = units[best]
    return options[best]


def _screen(
    candidates: Candidates, surrogate: Surrogate, pool: list[Configuration], count: int, rng: np.random.Generator
) -> list[Configuration]:
    """Thompson sampling: each place goes to the best of one draw from the posterior."""
    pool = _distinct(pool)
    pool = [configuration for configuration in pool if configuration not in candidates] or pool
    chosen: list[int] = []
    if pool:
        for draw in surrogate.draws(_units(candidates, pool), min(count, len(pool)), EXPLORATION, rng):
            draw[chosen] = np.inf
            chosen.append(int(np.argmin(draw)))
    return [pool[index] for index in chosen]


def _thinned(ranking: list[int]) -> list[int]:
    """The best, and an even sample of the others: the price of a TPE draw grows with its history."""
    head = sampling.TPE_HISTORY // 2
    return ranking[:head] + ranking[head :: max(1, -(-(len(ranking) - head) // head))]


def _allowed(candidates: Candidates, units: Floats) -> list[Configuration]:
    return [found for unit in units.tolist() if (found := candidates.space.decode(unit)) is not None]


def _units(candidates: Candidates, configurations: list[Configuration]) -> Floats:
    space = candidates.space
    return np.array([space.encode(configuration) for configuration in configurations]).reshape(
        -1, len(space.dimensions)
    )


def _distinct(configurations: Iterable[Configuration]) -> list[Configuration]:
    return list({tuple(configuration.items()): configuration for configuration in configurations}.values())


def _fill(
    candidates: Candidates, chosen: list[Configuration], count: int, rng: np.random.Generator
) -> list[Configuration]:
    """The chosen configurations, cut or filled at random to `count`, where the space has that many."""
    chosen = _distinct(chosen)
    if len(chosen) < count:
        chosen = _distinct([*chosen, *_allowed(candidates, rng.random((8 * count, len(candidates.space.dimensions))))])
    return chosen[:count]
