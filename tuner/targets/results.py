"""The result lines that target runners print."""

import json
import math
from typing import NamedTuple

from tuner.targets.launcher import OutputError

RESULT_LINE = r"^[ \t]*(?:Final )?Result (?:for [\w -]{1,20}|of (?:this )?algorithm run)[ \t]*:(.*)"
_STATUSES = {"SAT", "UNSAT", "SUCCESS", "TIMEOUT", "MEMOUT", "CRASHED", "ABORT"}
_SPELLED_OUT = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT"}


class Reply(NamedTuple):
    """What a runner says of its run. A number that is missing is None."""

    status: str
    cost: float | None
    seconds: float | None
    steps: float | None = None


def irace_result(stdout: str) -> Reply:
    """`cost` or `cost time`. irace allows nothing else in the output; here earlier lines may hold anything."""
    lines = stdout.strip().splitlines()
    numbers = [_number(word) for word in lines[-1].split()] if lines else []
    if len(numbers) == 1 and len(lines) == 2 and (first := _number(lines[0])) is not None:
        numbers.insert(0, first)
    if len(numbers) not in (1, 2) or None in numbers:
        raise OutputError("The runner's last line must be `cost` or `cost time`.")
    return Reply("SUCCESS", numbers[0], numbers[1] if len(numbers) == 2 else None)


def wrapper_result(text: str | None) -> Reply:
    """What follows `RESULT_LINE`'s colon: the classic fields, or AClib 2's JSON object."""
    if text is None:
        raise OutputError("The wrapper printed no line that starts with `Result of this algorithm run:`.")
    if text.lstrip().startswith("{"):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            raise OutputError("The wrapper's result is not valid JSON.") from None
        fields = [data.get(key) for key in ("status", "runtime", "runlength", "cost")]
    else:
        fields = text.split(",")
        if len(fields) < 4:
            raise OutputError("The wrapper's result must be `STATUS, RUNTIME, RUNLENGTH, QUALITY, SEED`.")
    status = str(fields[0]).strip().upper()
    status = _SPELLED_OUT.get(status, status)
    if status not in _STATUSES:
        raise OutputError(f"The wrapper's status {status[:40]!r} is none of {', '.join(sorted(_STATUSES))}.")
    return Reply(status, cost=_number(fields[3]), seconds=_number(fields[1]), steps=_number(fields[2]))


def _number(field: object) -> float | None:
    if isinstance(field, bool) or not isinstance(field, str | int | float):
        return None
    try:
        return float(field)
    except ValueError:
        return None
    except OverflowError:
        return math.inf
