"""Turns Ctrl-C, SIGTERM and the loss of the terminal into an orderly stop."""

import os
import select
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from tuner.execution.pool import Evaluate
from tuner.runs import Outcome, Request, Status

ECHO_SECONDS = 0.5
"""`make` and `timeout` pass on a signal that has already arrived. So soon after, it is no second one."""
GRACE_SECONDS = 3.0
"""A call in the main thread that outlasts a signal or the deadline by this much is stuck."""
POLL_SECONDS = 0.2
_replaced: list[dict[int, Any]] = []
"""The handlers that there were before each running study."""
_forking = threading.local()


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

    def discarding(self, evaluate: Evaluate) -> Evaluate:
        """Discards the outcome of any run that the signal may have reached, so that it is never stored."""

        def checked(request: Request, stop: threading.Event) -> Outcome:
            try:
                outcome = evaluate(request, stop)
            except KeyboardInterrupt:
                if self:
                    raise
                self.note(signal.SIGINT)
                outcome = Outcome(Status.FAILED, 0.0, 0.0)
            if self:
                stop.set()
            return outcome

        return checked


@contextmanager
def interruptible() -> Iterator[Interruption]:
    """Note the first signal, and do not act on it. A later Ctrl-C raises KeyboardInterrupt."""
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
    if before:
        _replaced.append(before)
    try:
        yield interruption
    finally:
        if before:
            _restore_handlers()


def _restore_handlers() -> None:
    for number, handler in (_replaced.pop() if _replaced else {}).items():
        signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _before_fork() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [number for one in _replaced for number in one])


def _after_fork() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _in_forked_child() -> None:
    """A function's own process, as of `multiprocessing`, must die of SIGTERM and not pass it on to the study."""
    while _replaced:
        _restore_handlers()
        signal.set_wakeup_fd(-1)
    _after_fork()


os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_forked_child)


class StuckCallWatch:
    """Notices when a function in the main thread does not come back from native code.

    Python runs signal handlers only between two of its own instructions, so another thread has to listen.
    """

    def __init__(self, interruption: Interruption) -> None:
        self._interruption = interruption
        self._calling = False
        self._lock = threading.Lock()
        """Keeps a call that does come back from changing the search while it is being saved."""

    def tracking(self, evaluate: Evaluate) -> Evaluate:
        def tracked(request: Request, stop: threading.Event) -> Outcome:
            self._calling = True
            try:
                return evaluate(request, stop)
            finally:
                with self._lock:
                    self._calling = False

        return tracked

    @contextmanager
    def watching(self, overdue: Callable[[], bool], save: Callable[[], None]) -> Iterator[None]:
        """Watch the main thread. `save` is called once at most, while that thread is held up in a run."""
        signals, inlet = os.pipe()
        os.set_blocking(inlet, False)
        before = signal.set_wakeup_fd(inlet, warn_on_full_buffer=False)
        over = threading.Event()
        thread = threading.Thread(target=self._watch, args=(signals, over, overdue, save), daemon=True)
        thread.start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            over.set()
            thread.join()
            os.close(inlet)
            os.close(signals)

    def _watch(
        self, signals: int, over: threading.Event, overdue: Callable[[], bool], save: Callable[[], None]
    ) -> None:
        since = None
        while not over.wait(POLL_SECONDS):
            for number in os.read(signals, 2**16) if select.select([signals], [], [], 0)[0] else b"":
                if number in self._interruption.handled:
                    self._interruption.note(number)
            if since is None and (self._interruption or overdue()):
                since = time.monotonic()
            with self._lock:
                if since and self._calling and time.monotonic() > since + GRACE_SECONDS:
                    return save()
        return None
