"""What work other than flipping costs in steps.

Each kind of work has a model of its time, and is charged that time over the model's time for a flip. The models see
only the formula's shape, never the machine or the kernel, so steps repeat exactly. Their unit is about a nanosecond;
studies/speed compares them with the clock.
"""

import math

from solvers.engine.layout import Layout


def flip_time(layout: Layout) -> float:
    cache_misses = math.sqrt(1 + layout.size / 100_000)
    visits = layout.flip_degree
    if 3 < layout.longest <= 7:  # A dense formula is searched faster by visiting all clauses, 512 at a time.
        visits = min(visits, 1.5 * math.ceil(layout.clauses / 512) * (layout.longest + 4))
    return (35 + visits) * cache_misses


def _steps(layout: Layout, time: float) -> int:
    return math.ceil(time / flip_time(layout))


def restart(layout: Layout) -> int:
    """Drawing an assignment and counting its true literals."""
    return _steps(layout, 20 + 2 * layout.variables + 1.5 * layout.size)


def _breeding(layout: Layout, size: int, mutation: float) -> float:
    """Crossover and mutation."""
    return 1.5 * math.ceil(size / 64) * layout.variables + (5 + 4 * mutation) * size


def _evaluation(layout: Layout, size: int) -> float:
    return math.ceil(size / 64) * (layout.size + layout.clauses) + 10 * size


def ga_generation(layout: Layout, population: int, mutation: float) -> int:
    selection = population * (10 + 0.15 * layout.variables)
    return _steps(layout, selection + _breeding(layout, population, mutation) + _evaluation(layout, population))


def colony_generation(layout: Layout, ants: int, mutation: float) -> int:
    roulette = layout.variables * (30 + 15 * math.ceil(ants / 64))
    return _steps(layout, roulette + _breeding(layout, ants, mutation) + 2 * _evaluation(layout, ants))
