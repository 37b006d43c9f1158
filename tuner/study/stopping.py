"""Turns Ctrl-C, SIGTERM and the loss of the terminal into an orderly stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from tuner.execution.signals import ended_by_signal
from tuner.runs import Outcome, Request, Status

Perform = Callable[[Request, threading.Event], Outcome]

ECHO_SECONDS = 0.5
"""`make` and `timeout` pass on a signal that has already arrived. So soon after, it is no second one."""
SIGNAL_DELAY = 0.25
"""systemd and SLURM signal every process of a job, and the tuner may be the last."""


class Interruption:
    def __init__(self) -> None:
        self.signal: int | None = None
        self.handled: list[int] = []
        self.since = 0.0

    def note(self, number: int) -> None:
        if not self:
            self.signal, self.since = number, time.monotonic()

    def __bool__(self) -> bool:
        return self.signal is not None

    def sparing(self, perform: Perform) -> Perform:
        """Discards the outcome of any run that the signal may have reached, so that it is never stored."""

        def spared(request: Request, stop: threading.Event) -> Outcome:
            try:
                outcome = perform(request, stop)
            except KeyboardInterrupt:
                if self:
                    raise
                self.note(signal.SIGINT)
                outcome = Outcome(Status.FAILED, 0.0, 0.0)
            if ended_by_signal(outcome):
                stop.wait(SIGNAL_DELAY)
            if self:
                stop.set()
            return outcome

        return spared


@contextmanager
def interruptible() -> Iterator[Interruption]:
    """The first signal is only noted. A later Ctrl-C raises KeyboardInterrupt."""
    interruption, calls = Interruption(), 0

    def note(number: int, frame: FrameType | None) -> None:
        nonlocal calls
        calls += 1
        interruption.note(number)
        if calls > 1 and number == signal.SIGINT and time.monotonic() > interruption.since + ECHO_SECONDS:
            raise KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():
        interruption.handled = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # under nohup it stays ignored
            interruption.handled.append(signal.SIGHUP)
    before = {number: signal.signal(number, note) for number in interruption.handled}
    try:
        yield interruption
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
