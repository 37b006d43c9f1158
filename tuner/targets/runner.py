"""The target runners of irace, SMAC and AClib projects, called as those tuners call them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

IRACE_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"


@dataclass(frozen=True)
class RunnerSpec:
    """How a scenario calls its target runner."""

    style: Literal["irace", "smac", "aclib"]
    argv: tuple[str, ...]
    """The words before the run's own: the launcher, if any, and then the runner."""
    workdir: Path
    cmdline: str = IRACE_CMDLINE
    """irace's `targetCmdline`. Where it names `{targetRunner}`, the last word of `argv` goes there."""
    bound: bool = False
    """Whether an irace runner is passed a bound, as it is whenever `boundMax` is set."""
    bound_digits: int = 0
    """irace's `boundDigits`: a cap is rounded up to this many decimal places."""
