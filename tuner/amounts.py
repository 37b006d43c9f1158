"""Cutoffs, budgets, durations, sizes and times of day, as users write them."""

import math
import re
from datetime import date, datetime, time, timedelta
from typing import Literal, TypeAlias

from tuner.errors import InputError

BudgetUnit: TypeAlias = Literal["runs", "steps", "cpu", "wall"]

_NUMBER = r"(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_BYTES = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def _terms(amount: str | float) -> list[tuple[float, str]]:
    """The numbers and units of `1h30m`. Empty for text of another shape, or a total that is not positive."""
    text = str(amount).strip().lower()
    term = re.compile(rf"(?>({_NUMBER})\s*([a-z]+|$)\s*)", re.ASCII)
    if len(text) > 100 or term.sub("", text):
        return []
    terms = [(float(number.replace("_", "")), unit) for number, unit in term.findall(text)]
    return terms if 0 < sum(number for number, _ in terms) < 1e18 else []


def _duration(terms: list[tuple[float, str]]) -> float | None:
    if terms and all(unit in _SECONDS for _, unit in terms):
        return sum(number * _SECONDS[unit] for number, unit in terms)
    return None


def parse_cutoff(amount: str | float) -> tuple[float, Literal["steps", "seconds"]]:
    terms = _terms(amount)
    if str(amount).strip().endswith("M"):
        raise InputError(f"cutoff {amount!r} could mean millions or minutes. Write 1e6 for steps, or 1min for time.")
    if seconds := _duration(terms):
        return seconds, "seconds"
    match terms:
        case [(steps, "" | "steps" | "flips")] if steps >= 1:
            return float(math.floor(steps)), "steps"
    raise InputError(
        f"cannot read the cutoff {amount!r}. Write a number of steps, such as 1e6, or a time, such as 10s."
    )


def parse_budget(amount: str | float) -> tuple[float, BudgetUnit]:
    terms = _terms(amount)
    if seconds := _duration(terms):
        return seconds, "wall"
    match terms:
        case [(count, "run" | "runs")] if count >= 1:
            return float(math.floor(count)), "runs"
        case [(count, "steps" | "flips")] if count >= 1:
            return float(math.floor(count)), "steps"
        case [(count, "cpu")]:
            return count, "cpu"
    raise InputError(
        f"cannot read the budget {amount!r}. Write a positive amount with its unit: 90s, 45m, 8h, 5000runs, 3e8steps, "
        "or 3600cpu for the seconds of all runs together."
    )


def parse_duration(amount: str | float, what: str) -> float:
    if seconds := _duration([(number, unit or "s") for number, unit in _terms(amount)]):
        return seconds
    raise InputError(f"cannot read the {what} {amount!r}. Write a time, such as 30s or 5m.")


def parse_memory(amount: str) -> int:
    match _terms(amount):
        case [(number, unit)] if unit[:1] in _BYTES and unit[1:] in ("", "b", "ib"):
            return math.ceil(number * _BYTES[unit[0]])
    raise InputError(f"cannot read the memory limit {amount!r}. Write a size with its unit, such as 500M or 4G.")


def parse_time_of_day(text: str) -> time:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text.strip(), re.ASCII)
    if not found:
        raise InputError(f"cannot read the time of day {text!r}. Write it from 00:00 to 23:59, such as 07:00.")
    hour, minute, second = (int(part or 0) for part in found.groups())
    return time(hour, minute, second)


def next_occurrence(when: time, now: float) -> float:
    """The next such time after `now`, both as `time.time()`. Around a change of clocks, the earlier reading."""
    today = date.fromtimestamp(now)
    moments = (
        datetime.combine(today + timedelta(days), when.replace(fold=fold)).timestamp()
        for days in (0, 1)
        for fold in (0, 1)
    )
    return min(moment for moment in moments if moment > now)


def format_duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.0f}s" if seconds >= 10 else f"{seconds:.2g}s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}m{rest:02d}s" if minutes < 60 else f"{minutes // 60}h{minutes % 60:02d}m"


def format_number(value: float) -> str:
    """Four significant digits or so, with thousands separated."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
