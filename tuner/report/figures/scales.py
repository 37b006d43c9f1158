"""Ticks that read as plain numbers."""

import math
import sys
from collections.abc import Callable
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, NullLocator

from tuner.analysis.model_slices import Axis
from tuner.costs.base import HEADROOM
from tuner.space.domains import Options
from tuner.wording import TIMES, clipped, value_text

Side = Literal["x", "y"]
MOST_TICKS = 6
HUGE = 1e300
"""An axis that reaches beyond this is scaled down for drawing, or its length could overflow."""
MOST_UPRIGHT = 4
"""Up to this many values, their names run along a vertical axis, where they have more room."""


def compact(number: float) -> str:
    """A number as short as a tick needs it: 2.5k."""
    for size, letter in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if size <= abs(number) < 1e12:
            return f"{number / size:.6g}{letter}"
    return f"{number + 0.0:.6g}".replace("e+", "e")


def round_numbers(low: float, high: float, log: bool, whole: bool = False) -> list[float]:
    if log and high > 3.5 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for leads in (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,):
            ticks = [tick for power in powers for lead in leads if low <= (tick := lead * 10.0**power) <= high]
            if len(ticks) <= MOST_TICKS:
                break
        return ticks[:: math.ceil(len(ticks) / MOST_TICKS)]
    bins = 5 if max(len(compact(float(f"{end:.3g}"))) for end in (low, high)) < 7 else 3
    # In a unit near the axis's length, since matplotlib's own arithmetic would overflow near the largest float.
    unit = 10.0 ** math.floor(math.log10(high / 20 - low / 20))
    unit, whole = (1.0, True) if whole and unit < 1 else (unit, False)
    first, last = low / unit, high / unit
    ticks = np.round(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole).tick_values(first, last), 9).tolist()
    return [tick * unit for tick in ticks if first - 1e-8 <= tick <= last + 1e-8]


def set_scale(
    axes: Axes,
    side: Side,
    low: float,
    high: float,
    *,
    log: bool = False,
    whole: bool = False,
    label: Callable[[float], str] = compact,
) -> None:
    axis = getattr(axes, f"{side}axis")
    if log:
        getattr(axes, f"set_{side}scale")("log")
        axis.set_minor_locator(NullLocator())
    elif max(abs(low), abs(high)) > HUGE:
        getattr(axes, f"set_{side}scale")("function", functions=(lambda v: v * HEADROOM, lambda v: v / HEADROOM))
    ticks = round_numbers(low, high, log, whole)
    axis.set_ticks(ticks, [label(tick) for tick in ticks])
    getattr(axes, f"set_{side}lim")(low, high)


def set_gain_scale(axes: Axes, side: Side, low: float, high: float, quality: bool) -> None:
    """Set up an axis for ratios of costs, or for differences in quality."""
    label = compact if quality else lambda tick: compact(tick) + TIMES
    set_scale(axes, side, *padded(low, high, not quality), log=not quality, label=label)


def loss_label(quality: bool) -> str:
    return "est. loss against challenger" if quality else "est. cost against challenger"


def padded(low: float, high: float, log: bool) -> tuple[float, float]:
    if log:
        factor = max((high / low) ** 0.05, 1.02)
        return low / factor, high * factor
    low, high = float(low), float(high)
    margin = max(high * 0.05 - low * 0.05, abs(high) * 1e-5) or 1.0
    return max(low - margin, -sys.float_info.max), min(high + margin, sys.float_info.max)


def set_parameter_scale(axes: Axes, side: Side, axis: Axis) -> None:
    """Set up a parameter's axis. It spans the unit interval, as the search sees it, with ticks in real values."""
    domain = axis.domain
    style: dict[str, object] = {}
    if isinstance(domain, Options) or axis.discrete:
        places = axis.grid(0)
        places = places[:: math.ceil(len(places) / 12)]
        along = side == "x" or len(places) <= MOST_UPRIGHT
        width = max(3, 34 // len(places)) if along else 9
        style = {"rotation": 90, "va": "center"} if along and side == "y" else {}
        texts = [value_text(axis.value(place)) for place in places]
        labels = [clipped(text, width) for text in texts]
        if side == "x" and len(set(labels)) < len(set(texts)):  # clipped alike, so they stand inside the plot
            labels = [clipped(text, 18) for text in texts]
            halo = withStroke(linewidth=2.5, foreground="white")
            style = {"rotation": 90, "ha": "right", "va": "bottom", "path_effects": [halo]}
            axes.tick_params("x", pad=-8)
            axes.xaxis.set_zorder(2.5)
    else:
        values = round_numbers(domain.low, domain.high, domain.log, domain.kind == "integer")
        places, labels = np.array([domain.position(value) for value in values]), [compact(value) for value in values]
    getattr(axes, f"{side}axis").set_ticks(places, labels, **style)
    getattr(axes, f"set_{side}lim")(0, 1)
    is_log = not isinstance(domain, Options) and domain.log and not axis.discrete
    getattr(axes, f"set_{side}label")(clipped(axis.name, 26) + (" (log scale)" if is_log else ""))
