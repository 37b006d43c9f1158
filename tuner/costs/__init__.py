"""What the facts of a run mean. There is one stateless class for each `--cost`."""

import math

from tuner.costs.base import Cost, Reference, Unit
from tuner.costs.gap import Gap
from tuner.costs.quality import Quality
from tuner.costs.run_length import RunLength, Steps, Time, Wall

__all__ = ["COSTS", "Cost", "Quality", "RunLength", "Steps", "Time", "Wall", "make_cost"]

COSTS: dict[str, type[Cost]] = {
    "steps": Steps,
    "time": Time,
    "wall": Wall,
    "quality": Quality,
    "gap": Gap,
}


def make_cost(
    cost: str,
    cutoff: float | None = None,
    unit: Unit = "steps",
    par: float = 10.0,
    maximize: bool = False,
    relative: Reference = "",
) -> Cost:
    """The inverse of `Cost.as_data`."""
    return COSTS[cost](cutoff or math.inf, COSTS[cost].required_unit or unit, par, maximize, relative)
