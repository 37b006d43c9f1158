"""Saves the best so far when a function in the main thread does not come back from native code.

Python runs signal handlers only between two of its own instructions, so another thread has to listen.
"""

import os
import select
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tuner.runs import Outcome, Request
from tuner.study.stopping import Interruption, Perform

GRACE_SECONDS = 3.0
POLL_SECONDS = 0.2


class Rescue:
    def __init__(self, interruption: Interruption) -> None:
        self._interruption = interruption
        self._calling = False
        self._lock = threading.Lock()
        """Keeps a call that does come back from changing the search while it is being saved."""

    def tracking(self, perform: Perform) -> Perform:
        def tracked(request: Request, stop: threading.Event) -> Outcome:
            self._calling = True
            try:
                return perform(request, stop)
            finally:
                with self._lock:
                    self._calling = False

        return tracked

    @contextmanager
    def standing_by(self, overdue: Callable[[], bool], save: Callable[[], None]) -> Iterator[None]:
        """For the main thread. `save` is called once at most, while that thread is held up in a run."""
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
