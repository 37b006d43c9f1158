"""Long-lived child processes, each lent to one thread at a time."""

import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, Protocol, TypeVar


class Child(Protocol):
    def is_ready(self) -> bool:
        """Whether it is alive and free for another run."""

    def close(self) -> None:
        """End it and all that it started. A second call does nothing."""


C = TypeVar("C", bound=Child)
T = TypeVar("T")


class Children(Generic[C]):
    """A pool that grows to as many children as there are simultaneous runs. A pickled copy starts empty."""

    def __init__(self) -> None:
        # Single operations on a list or a set are atomic, so there is no lock for Ctrl-C to leave held.
        self._idle: list[C] = []
        self._all: set[C] = set()
        self.has_lost_one = False
        """Whether a child has ended, so that starting one may be a price that many runs pay."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Children, ()

    def lend(self, start: Callable[[], C], work: Callable[[C], T]) -> T:
        """Do `work` with an idle child or a new one. One that is interrupted in mid-run is never used again."""
        child = self._take() or start()
        self._all.add(child)
        try:
            result = work(child)
        except BaseException:
            self._discard(child)
            raise
        self._idle.append(child)
        return result

    def close(self) -> None:
        self._idle.clear()
        for child in self._all.copy():
            self._discard(child)

    def _take(self) -> C | None:
        with suppress(IndexError):
            while not (child := self._idle.pop()).is_ready():
                self._discard(child)
            return child
        return None

    def _discard(self, child: C) -> None:
        child.close()
        self._all.discard(child)
        self.has_lost_one = True


def describe_exit(code: int) -> str:
    """How a process ended. `code` is negative for a signal, as in `subprocess`."""
    if code >= 0:
        return f"exited with code {code}"
    try:
        name = f"{signal.Signals(-code).name} ({signal.strsignal(-code)})"
    except ValueError:
        name = f"signal {-code}"
    return f"was killed by {name}" + (", perhaps for lack of memory" if -code == signal.SIGKILL else "")
