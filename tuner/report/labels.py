"""Numbers and values as the page and the figures print them."""

from collections.abc import Mapping

from tuner.analysis.model_slices import Curve
from tuner.runs import Value
from tuner.wording import rounded, value_text

TIMES = "\N{MULTIPLICATION SIGN}"


def compact(number: float) -> str:
    """For a tick."""
    for size, letter in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if size <= abs(number) < 1e12:
            return f"{number / size:.6g}{letter}"
    return f"{round(number, 15) + 0.0:.6g}"


def gain_text(gain: float, quality: bool) -> str:
    """A ratio of costs, or a difference in quality."""
    if quality:
        return f"{'+' if gain > 0 else ''}{rounded(gain)}"
    return f"{gain:.2f}{TIMES}" if 0.1 <= gain < 10 else f"{rounded(gain)}{TIMES}"


def assignments(values: Mapping[str, Value | None]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in values.items() if value is not None)


def good_values(curve: Curve) -> str:
    """The values that are about as good as the winner's."""
    axis = curve.axis
    if curve.good.all():
        return "any"
    if axis.discrete:
        return ", ".join(value_text(axis.value(place)) for place in curve.places[curve.good])
    ranges = []
    for ends in curve.good_ranges:
        low, high = (float(axis.value(place)) for place in ends)
        digits = next((n for n in range(3, 12) if abs(high - low) > abs(high) * 10 ** (1.5 - n)), 4)
        first, last = (f"{float(f'{end:.{digits}g}'):,.12g}" for end in (low, high))
        ranges.append(first if first == last else f"{first} to {last}")
    return ", ".join(ranges)
