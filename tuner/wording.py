"""Numbers, values and names as sentences show them."""

from collections.abc import Sequence

from tuner.amounts import BudgetUnit, format_duration, format_number
from tuner.runs import Value
from tuner.space.values import as_text
from tuner.text import printable


def rounded(number: float, digits: int = 3) -> str:
    return format_number(float(f"{number:.{digits}g}") + 0.0)


def value_text(value: Value | None) -> str:
    if value is None:
        return "inactive"
    text = as_text(value)
    return f"{value:.6g}" if isinstance(value, float) and len(text) > 12 else text or '""'


def clipped(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else text[: width - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount_text(amount: float, unit: BudgetUnit | str) -> str:
    return format_duration(amount) if unit in ("wall", "cpu", "seconds") else f"{format_number(amount)} {unit}"


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(clipped(name, 80) for name in names[:most]) + (", ..." if len(names) > most else "")


def speedup_text(speedup: float) -> str:
    return f"{speedup:,.2f}" if speedup >= 0.1 else f"{speedup:.2g}"
