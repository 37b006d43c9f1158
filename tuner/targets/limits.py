"""The limits that every kind of target shares, and the outcomes that follow from them."""

import math

from tuner.errors import InputError
from tuner.runs import Measure, Outcome, Run, Status

DEFAULT_TIMEOUT = 600.0
"""Wall-clock seconds for a run that has no cutoff in seconds."""
POLL_SECONDS = 0.05
"""How often a thread that waits for a run looks at `stop`."""


def backstop(measure: Measure, timeout: float | None) -> float:
    """The wall-clock seconds after which a run counts as hung.

    It follows the cutoff and not the cap, and is generous, so that a busy machine or a slow disk does not trip it.
    """
    if timeout is not None:
        if not timeout > 0:
            raise InputError(f"--timeout must be above zero, not {timeout:g}. Give a duration such as 60s.")
        return timeout
    if measure.unit == "seconds" and math.isfinite(measure.cutoff):
        return 3 * measure.cutoff + 2
    return DEFAULT_TIMEOUT


def checked_memory(memory: int | None) -> int | None:
    if memory is not None and memory < 2**20:
        raise InputError(f"--memory of {memory} bytes is too little for any program. Give a size such as 2G.")
    return memory


def hung(timeout: float) -> str:
    return f"No result after {timeout:g} s on the wall clock. If runs may take that long, raise --timeout."


def out_of_memory(memory: int | None) -> str:
    return f"It used more than the {(memory or 0) / 2**20:.0f} MB of memory that --memory allows."


def failed(detail: str, seconds: float, measure: Measure, status: Status = Status.FAILED) -> Outcome:
    return Outcome(status, seconds if measure.cost == "time" else 0.0, seconds, detail=detail)


def unsolved(run: Run, measure: Measure, seconds: float, steps: float | None = None) -> Outcome:
    """A run that gives up early is charged its whole limit: it would not have finished within it."""
    limit = run.limit if math.isfinite(run.limit) else None
    if measure.cost == "time":
        return Outcome(Status.UNSOLVED, limit or seconds, seconds)
    return Outcome(Status.UNSOLVED, limit or steps or 0.0, seconds, (limit or 0.0) if steps is None else steps)


def scored(cost: float, measure: Measure, seconds: float) -> Outcome:
    """The outcome of a run that finished at this cost. Passing a cap is no fault, but passing the cutoff is."""
    if measure.cost == "quality":
        return Outcome(Status.SOLVED, cost, seconds)
    status = Status.SOLVED if cost <= measure.cutoff else Status.UNSOLVED
    cost = min(cost, measure.cutoff)
    return Outcome(status, cost, seconds, cost if measure.cost == "steps" else 0.0)


def fault_of(cost: float, measure: Measure) -> str:
    """Why a reported number cannot be a cost, or nothing if it can."""
    if not math.isfinite(cost):
        return "a cost must be a finite number"
    if cost < 0 and measure.cost != "quality":
        return f"{measure.cost} cannot be negative (--cost quality takes any number)"
    return ""
