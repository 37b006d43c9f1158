"""The order of the changes. The training runs decide it, so the runs that then measure it select nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from tuner.runs import Configuration, Value
from tuner.search.problem import Floats
from tuner.space import Space

MOST_STEPS = 8
"""The last one makes all the changes that are left."""


def path_between(
    space: Space, start: Configuration, end: Configuration, estimate: Callable[[Floats], Floats]
) -> list[Configuration]:
    """Greedy, as in Fawcett and Hoos's ablation: each step makes the change that `estimate` puts lowest."""
    path = [start]
    while len(path) < MOST_STEPS and (options := _next_steps(space, path[-1], end)):
        path.append(options[int(np.argmin(estimate(np.array([space.encode(option) for option in options]))))])
    return path if path[-1] == end else [*path, end]


def changes(before: Configuration, after: Configuration) -> dict[str, Value | None]:
    return {name: after.get(name) for name in after | before if before.get(name) != after.get(name)}


def _next_steps(space: Space, now: Configuration, end: Configuration) -> Sequence[Configuration]:
    left = changes(now, end)
    steps = (_with_change(space, now, end, name) for name in left if name in now and name in end)
    return [step for step in steps if changes(step, end).keys() < left.keys()]


def _with_change(space: Space, now: Configuration, end: Configuration, name: str) -> Configuration:
    """Whatever the change switches on, or gives another meaning, takes its value from the end."""
    wanted = end | now | {name: end[name]}
    step = space.closest(wanted)
    woken = np.isnan(space.encode(now)) & ~np.isnan(space.encode(step))
    names = {space.dimensions[index].name for index in np.flatnonzero(woken)} & end.keys()
    return space.closest(wanted | {name: end[name] for name in names}) if names else step
