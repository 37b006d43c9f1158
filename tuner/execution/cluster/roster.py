"""The workers that a cluster has now, and which of their threads are free."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

POLL_SECONDS = 0.05


class Stopped(Exception):
    """The run is no longer wanted."""


@dataclass(eq=False)
class Node:
    """One worker, for as long as it lives."""

    address: str
    threads: int
    busy: int = 0
    gone: bool = False
    holds: set[str] = field(default_factory=set)
    """What has been delivered to it."""
    delivering: threading.Lock = field(default_factory=threading.Lock)


class Roster:
    def __init__(self) -> None:
        self.capacity = 0
        self._nodes: dict[str, Node] = {}
        self._change = threading.Condition()

    @property
    def addresses(self) -> list[str]:
        return list(self._nodes)

    def update(self, threads: Mapping[str, int]) -> None:
        with self._change:
            for address in self._nodes.keys() - threads.keys():
                self._nodes.pop(address).gone = True
            for address in threads.keys() - self._nodes.keys():
                self._nodes[address] = Node(address, threads[address])
            self.capacity = sum(threads.values())
            self._change.notify_all()

    @contextmanager
    def seat(self, formula: str | None, alone: bool, stop: threading.Event) -> Iterator[Node]:
        """A free thread, if possible where the formula already is. With `alone`, a whole worker."""
        with self._change:
            while not (free := [n for n in self._nodes.values() if n.busy < (1 if alone else n.threads)]):
                if stop.is_set():
                    raise Stopped
                self._change.wait(POLL_SECONDS)
            node = min(free, key=lambda node: (formula not in node.holds, node.busy / node.threads))
            taken = node.threads if alone else 1
            node.busy += taken
        try:
            yield node
        finally:
            with self._change:
                node.busy -= taken
                self._change.notify_all()
