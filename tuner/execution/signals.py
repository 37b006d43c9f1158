"""Recognizes a run that may have been ended from outside."""

import re

from tuner.runs import Outcome, Status

_SIGNS = re.compile(r"SIG(INT|TERM|HUP)|with code (129|130|143)\b|KeyboardInterrupt|that supervised it was ended")


def ended_by_signal(outcome: Outcome) -> bool:
    """Whether it failed as a run does when its machine or its batch job is shut down."""
    return outcome.status == Status.FAILED and bool(_SIGNS.search(outcome.detail))
