"""Numbers and values as the page and the figures print them."""

from collections.abc import Mapping

from tuner.amounts import BudgetUnit, format_duration, format_number
from tuner.display.words import objective_name, printable
from tuner.report.curves import Curve
from tuner.runs import Measure, Value
from tuner.space.values import as_text

TIMES = "\N{MULTIPLICATION SIGN}"


def rounded(number: float, digits: int = 3) -> str:
    return format_number(float(f"{number:.{digits}g}") + 0.0)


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


def value_text(value: Value | None) -> str:
    if value is None:
        return "inactive"
    text = as_text(value)
    return f"{value:.6g}" if isinstance(value, float) and len(text) > 12 else text or '""'


def assignments(values: Mapping[str, Value | None]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in values.items() if value is not None)


def clipped(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else text[: width - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def objective_label(measure: Measure) -> str:
    return objective_name(vars(measure))


def amount_text(amount: float, unit: BudgetUnit | str) -> str:
    return format_duration(amount) if unit in ("wall", "cpu", "seconds") else f"{format_number(amount)} {unit}"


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
