"""Numbers, values, names and tables as the terminal and the report show them."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tuner.amounts import BudgetUnit, format_duration, format_number
from tuner.costs import Cost
from tuner.runs import Value
from tuner.space.values import as_text
from tuner.text import printable

TIMES = "\N{MULTIPLICATION SIGN}"


def rounded(number: float, digits: int = 3) -> str:
    text = f"{number:.{digits}g}"
    return format_number(float(text) + 0.0) if math.isfinite(float(text)) else text  # the largest float rounds up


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


def stage_name(kind: str, number: int) -> str:
    """A race or a round. They share one series of numbers."""
    return {"baseline": "baseline", "screening": f"screening round {number}"}.get(kind, f"race {number}")


def amount_text(amount: float, unit: BudgetUnit | str) -> str:
    return format_duration(amount) if unit in ("wall", "cpu", "seconds") else f"{format_number(amount)} {unit}"


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(clipped(name, 80) for name in names[:most]) + (", ..." if len(names) > most else "")


def speedup_text(speedup: float) -> str:
    return f"{speedup:,.2f}" if speedup >= 0.1 else f"{speedup:.2g}"


def gain_text(gain: float, cost: Cost | None) -> str:
    """A ratio of costs, or a difference in quality."""
    if cost and not cost.is_run_length:
        return f"{'+' if gain > 0 else ''}{difference_text(gain, cost, rounded)}"
    return f"{gain:.2f}{TIMES}" if 0.1 <= gain < 10 else f"{rounded(gain)}{TIMES}"


def difference_text(difference: float, cost: Cost, plain: Callable[[float], str] = format_number) -> str:
    """A difference in quality. One of ratios is a percentage."""
    return f"{rounded(100 * difference)}%" if cost.relative else plain(difference)


def answers_sentence(answers: Mapping[str, int]) -> str:
    """From `answers` in tuned.json."""
    checked, optima, denials, unchecked = (answers[key] for key in ("checked", "optima", "no_solution", "unchecked"))
    if not (checked or denials):
        return "Answers: none was checked."
    parts = [f"{checked:,} checked against the instance" if checked else "none could be checked against the instance"]
    claims = [f"{count:,} of {what}" for count, what in ((optima, "an optimum"), (denials, "no solution")) if count]
    parts += [f"claims compared with the other runs: {' and '.join(claims)}"] * bool(claims)
    return f"Answers: {'; '.join(parts + [f'{unchecked:,} unchecked'] * bool(unchecked))}."


def assignments(values: Mapping[str, Value | None]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in values.items() if value is not None)


def brief(params: Mapping[str, Value], width: int = 90) -> str:
    """A configuration on one line of the terminal."""
    return clipped(" ".join(f"{name}={value}" for name, value in params.items()), width)


def number_text(number: float | None) -> str:
    return "-" if number is None else format_number(number)


def short_path(path: Path) -> Path:
    """An absolute path from the working directory, if it lies below that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def quoted_output(text: str) -> str:
    """A program's output, set off from the tuner's own."""
    return "\n".join(f"  | {line}" for line in text.rstrip().splitlines())


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of aligned columns: the first flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
