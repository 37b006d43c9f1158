"""What the tuner needs of anything it tunes."""

from threading import Event
from typing import Protocol

from tuner.runs import Outcome, Run


class Target(Protocol):
    """Does runs. `run` is called from several threads at once."""

    @property
    def obeys_caps(self) -> bool:
        """Whether a limit below the cutoff makes a run end sooner."""

    def run(self, run: Run, stop: Event) -> Outcome:
        """Do one run, and give up within a fraction of a second once `stop` is set.

        The outcome of a stopped run is discarded. Whatever goes wrong in the target is an outcome too: only
        a fault that no run could escape, such as a missing program, raises `InputError`.
        """

    def close(self) -> None:
        """Release every process and file."""
