"""The limits that every kind of target shares, and the ways in which a run is ended from outside."""

import math
import re

from tuner.costs import Cost
from tuner.errors import InputError
from tuner.runs import Facts

DEFAULT_TIMEOUT = 600.0
"""Wall-clock seconds for a run that has no cutoff in seconds."""
POLL_SECONDS = 0.05
"""How often a thread that waits for a run looks at `stop`."""
_SHUTDOWN = re.compile(r"SIG(INT|TERM|HUP)|with code (129|130|143)\b|KeyboardInterrupt|that supervised it was ended")


def backstop(cost: Cost, timeout: float | None) -> float:
    """The wall-clock seconds after which a run counts as hung.

    It follows the cutoff and not the cap, and is generous, so that a busy machine or a slow disk does not trip it.
    """
    if timeout is not None:
        if not timeout > 0:
            raise InputError(f"--timeout must be above zero, not {timeout:g}. Give a duration such as 60s.")
        return timeout
    if cost.unit == "seconds" and math.isfinite(cost.cutoff):
        return 3 * cost.cutoff + 2
    return DEFAULT_TIMEOUT


def checked_memory(memory: int | None) -> int | None:
    if memory is not None and memory < 2**20:
        raise InputError(f"--memory of {memory} bytes is too little for any program. Give a size such as 2G.")
    return memory


def hung(timeout: float) -> str:
    return f"No result after {timeout:g} s on the wall clock. If runs may take that long, raise --timeout."


def out_of_memory(memory: int | None) -> str:
    return f"It used more than the {(memory or 0) / 2**20:.0f} MB of memory that --memory allows."


def ended_by_signal(facts: Facts) -> bool:
    """Whether it crashed as a run does when its machine or its batch job is shut down."""
    return facts.exit == "crashed" and bool(_SHUTDOWN.search(f"{facts.error}\n{facts.output}"))
