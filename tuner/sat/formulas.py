"""The formulas in memory, shared by all threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable

from solvers.formula import Formula
from tuner.runs import Instance
from tuner.sat.files import load


class FormulaCache:
    """Loads a formula once however many threads ask, and forgets the least recently used beyond `limit` bytes.

    The newest formula always stays, and one that is forgotten lives on until the runs on it end.
    """

    def __init__(self, limit: int, read: Callable[[Instance], Formula] = load) -> None:
        self.limit = limit
        self.nbytes = 0
        self._read = read
        self._formulas: OrderedDict[str, Formula] = OrderedDict()
        self._sizes: dict[str, int] = {}
        self._loading: dict[str, threading.Lock] = {}
        self._lock = threading.Lock()

    def get(self, instance: Instance) -> Formula:
        key = instance.key
        with self._lock:
            if key in self._formulas:
                self._formulas.move_to_end(key)
                return self._formulas[key]
            loading = self._loading.setdefault(key, threading.Lock())
        with loading:
            formula = self._formulas.get(key)
            if formula is None:
                formula = self._read(instance)
                with self._lock:
                    self._formulas[key] = formula
                self.recount(key, formula)
            return formula

    def recount(self, key: str, formula: Formula) -> None:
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
