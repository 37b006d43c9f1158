"""Times such as 07:00, on this machine's local clock."""

import re
from datetime import date, datetime, time, timedelta

from tuner.errors import InputError


def parse_time_of_day(text: str) -> time:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text.strip(), re.ASCII)
    if not found:
        raise InputError(f"cannot read the time of day {text!r}. Write it from 00:00 to 23:59, such as 07:00.")
    hour, minute, second = (int(part or 0) for part in found.groups())
    return time(hour, minute, second)


def next_occurrence(when: time, now: float) -> float:
    """In seconds since the epoch, as is `now`. Where a change of clocks repeats or skips it, the earlier reading."""
    today = date.fromtimestamp(now)
    moments = (
        datetime.combine(today + timedelta(days), when.replace(fold=fold)).timestamp()
        for days in (0, 1)
        for fold in (0, 1)
    )
    return min(moment for moment in moments if moment > now)
