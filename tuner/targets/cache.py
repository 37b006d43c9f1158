"""A cache of formulas in memory, shared by all threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


F = TypeVar("F", bound=Sized)


class FormulaCache(Generic[F]):
    """Reads a formula once however many threads ask, and forgets the least recently used beyond `limit` bytes.

    The newest formula always stays, and one that is forgotten lives on until the runs on it end.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.nbytes = 0
        self._formulas: OrderedDict[Hashable, F] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._loading: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, read: Callable[[], F]) -> F:
        with self._lock:
            if key in self._formulas:
                self._formulas.move_to_end(key)
                return self._formulas[key]
            loading = self._loading.setdefault(key, threading.Lock())
        with loading:
            formula = self._formulas.get(key)
            if formula is None:
                formula = read()
                with self._lock:
                    self._formulas[key] = formula
                self.recount(key, formula)
            return formula

    def recount(self, key: Hashable, formula: F) -> None:
        """Take its size again: a formula grows severalfold when a solver derives its tables."""
        if formula.nbytes == self._sizes.get(key):
            return
        with self._lock:
            if self._formulas.get(key) is formula:
                size = formula.nbytes
                self.nbytes += size - self._sizes.get(key, 0)
                self._sizes[key] = size
            while self.nbytes > self.limit and len(self._formulas) > 1:
                oldest, _ = self._formulas.popitem(last=False)
                self.nbytes -= self._sizes.pop(oldest, 0)

    def clear(self) -> None:
        with self._lock:
            self._formulas.clear()
            self._sizes.clear()
            self.nbytes = 0
