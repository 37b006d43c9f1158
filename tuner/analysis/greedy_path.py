"""A path from one configuration to another, the most helpful change first."""

from collections.abc import Callable, Iterator

import numpy as np

from tuner.analysis.differences import differences, redefined
from tuner.analysis.influence import most_influential
from tuner.runs import Configuration
from tuner.search.problem import Floats
from tuner.space import Space

MOST_STEPS = 8
"""The last one makes all the changes that are left."""
WORK, FEWEST_TRIED = 40_000, 2 * MOST_STEPS
"""A step tries at most WORK / dimensions changes: all of them up to 200 dimensions, in about a tenth of a second."""


def path_between(
    space: Space, start: Configuration, end: Configuration, estimate: Callable[[Floats], Floats]
) -> list[Configuration]:
    """A greedy path, as in Fawcett and Hoos's ablation: each step makes the change that `estimate` puts lowest."""
    path, skipped = [start], _negligible(space, start, end, estimate)
    while len(path) < MOST_STEPS and (options := list(_next_steps(space, path[-1], end, skipped))):
        path.append(options[int(np.argmin(estimate(np.array([space.encode(option) for option in options]))))])
    return path if path[-1] == end else [*path, end]


def _negligible(
    space: Space, start: Configuration, end: Configuration, estimate: Callable[[Floats], Floats]
) -> set[str]:
    """Where there are too many changes to try, those that are left to the last step."""
    here, there = np.array([space.encode(start), space.encode(end)])
    changed = np.flatnonzero(np.abs(here - there) > 0).tolist()
    half = np.random.default_rng(0).random(len(here)) < 0.5
    moves = np.array([there, np.where(half, there, here), np.where(half, here, there)])
    tried = most_influential(estimate, here, moves, changed, max(FEWEST_TRIED, WORK // max(len(here), 1)))
    return {space.dimensions[index].name for index in set(changed) - set(tried)}


def _next_steps(space: Space, now: Configuration, end: Configuration, skipped: set[str]) -> Iterator[Configuration]:
    left = differences(now, end)
    waiting = skipped | set(redefined(space, now, end))  # the value of `end` would mean something else here
    for name in left:
        if name in now and name in end and name not in waiting:
            step = _with_change(space, now, end, name)
            if step and differences(step, end).keys() < left.keys():
                yield step


def _with_change(space: Space, now: Configuration, end: Configuration, name: str) -> Configuration | None:
    """`now` with one change. Whatever that switches on, redefines or forces to move takes its value from `end`.

    None if the space does not allow the change yet.
    """
    taken = {name}
    while True:
        step = space.closest(end | now | {one: end[one] for one in taken})
        moved = {*differences(now, step), *redefined(space, now, step)} & step.keys() & end.keys()
        if moved <= taken:
            return step if step.get(name) == end[name] else None
        taken |= moved
