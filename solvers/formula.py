"""A formula in conjunctive normal form, exactly as it was read."""

import hashlib
import operator
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.errors import SolverInputError

MAX_VARIABLES = 100_000_000
MAX_CLAUSES = 200_000_000
MAX_LITERALS = 1_000_000_000

# Passes over a huge formula go by slices, so that their temporary arrays stay small.
_SLICE = 1 << 18

T = TypeVar("T")


class Formula:
    """Clauses in two flat arrays: clause `i` is `literals[offsets[i]:offsets[i + 1]]`.

    Tautologies, repeated literals and repeated clauses are kept. A formula never changes, so threads can share it.

    >>> formula = Formula.from_clauses([[1, -2], [2, 3]])
    >>> formula.variables, formula.clauses, formula.satisfied_by([True, True, False])
    (3, 2, True)
    """

    def __init__(self, variables: int, literals: NDArray[np.int32], offsets: NDArray[np.int64]) -> None:
        _check(variables, literals, offsets)
        self.variables = int(variables)
        self.literals = np.ascontiguousarray(literals, dtype=np.int32)
        self.offsets = np.ascontiguousarray(offsets, dtype=np.int64)
        self.clauses = len(offsets) - 1
        shortest, longest = _length_range(self.offsets)
        if shortest < 0:
            raise SolverInputError("The offsets of a formula must not decrease.")
        self.longest_clause = longest
        self.has_empty_clause = self.clauses > 0 and shortest == 0
        self._derived: dict[Hashable, Any] = {}
        self._building = threading.RLock()

    @classmethod
    def from_clauses(cls, clauses: Iterable[Iterable[int]], variables: int | None = None) -> "Formula":
        """From lists of signed integers. `variables` is the highest one that occurs, unless given."""
        flat: list[int] = []
        offsets = [0]
        for number, clause in enumerate(clauses, 1):
            try:
                flat.extend(map(operator.index, clause))
            except TypeError:
                raise SolverInputError(f"Clause {number} is {clause!r}, but a clause is a list of integers.") from None
            offsets.append(len(flat))
        highest = max(map(abs, flat), default=0)
        check_size(highest, len(offsets) - 1, len(flat))
        return cls(highest if variables is None else variables, np.array(flat, np.int32), np.array(offsets, np.int64))

    @cached_property
    def digest(self) -> str:
        """A hash of the variable count and the clauses in their order. Comments and spacing have no part in it."""
        content = hashlib.sha256(f"{self.variables} {self.clauses}".encode())
        content.update(self.offsets.astype("<i8", copy=False).data)
        content.update(self.literals.astype("<i4", copy=False).data)
        return content.hexdigest()

    @property
    def nbytes(self) -> int:
        """The memory that the formula and everything derived from it take."""
        derived = sum(_size(thing) for thing in list(self._derived.values()))
        return self.literals.nbytes + self.offsets.nbytes + derived

    def derived(self, key: Hashable, build: Callable[[], T]) -> T:
        """The result of `build()`, which is called once for each key however many threads ask."""
        try:
            return cast(T, self._derived[key])
        except KeyError:
            pass
        with self._building:
            if key not in self._derived:
                self._derived[key] = build()
            return cast(T, self._derived[key])

    def satisfied_by(self, values: ArrayLike) -> bool:
        """Whether every clause has a true literal, where `values[v - 1]` is the truth value of variable `v`."""
        true = np.asarray(values).astype(np.bool_, copy=False)
        if true.shape != (self.variables,):
            raise SolverInputError(f"The formula has {self.variables} variables, but {true.size} values were given.")
        if self.has_empty_clause:
            return False
        # A negative literal indexes from the end, where the negated values stand in reverse.
        of_literal = np.concatenate((true[:1], true, ~true[::-1]))
        for first in range(0, self.clauses, _SLICE):
            offsets = self.offsets[first : first + _SLICE + 1]
            holds = of_literal.take(self.literals[offsets[0] : offsets[-1]])
            if not _each_has_one(holds, offsets, self.longest_clause):
                return False
        return True

    def __iter__(self) -> Iterator[list[int]]:
        for start, end in zip(self.offsets[:-1], self.offsets[1:], strict=True):
            yield self.literals[start:end].tolist()

    def __reduce__(self) -> tuple[type["Formula"], tuple[int, NDArray[np.int32], NDArray[np.int64]]]:
        return Formula, (self.variables, self.literals, self.offsets)

    def __repr__(self) -> str:
        return f"<Formula of {self.variables} variables and {self.clauses} clauses>"


def check_size(variables: int, clauses: int, literals: int) -> None:
    """Refuse a formula past the limits, before memory is spent on it."""
    for what, count, limit in (
        ("variables", variables, MAX_VARIABLES),
        ("clauses", clauses, MAX_CLAUSES),
        ("literals", literals, MAX_LITERALS),
    ):
        if not 0 <= count <= limit:
            raise SolverInputError(f"A formula can have from 0 to {limit:,} {what}, not {count:,}.")


def _check(variables: int, literals: NDArray[np.int32], offsets: NDArray[np.int64]) -> None:
    """The kernels index without bounds checks, so nothing out of range may get past here."""
    if not all(isinstance(array, np.ndarray) and array.dtype.kind in "iu" for array in (literals, offsets)):
        raise SolverInputError("A formula is made of two arrays of integers. For lists, use Formula.from_clauses.")
    if literals.ndim != 1 or offsets.ndim != 1 or not len(offsets) or offsets[0] != 0 or offsets[-1] != len(literals):
        raise SolverInputError("The offsets of a formula must run from 0 to the length of its flat array of literals.")
    check_size(variables, len(offsets) - 1, len(literals))
    if np.count_nonzero(literals) < len(literals):
        raise SolverInputError("0 is no literal: variables are numbered from 1.")
    highest = max(int(literals.max(initial=0)), -int(literals.min(initial=0)))
    if highest > variables:
        raise SolverInputError(f"Variable {highest} occurs, but the formula has only {variables} variables.")


def _length_range(offsets: NDArray[np.int64]) -> tuple[int, int]:
    slices = (np.diff(offsets[first : first + _SLICE + 1]) for first in range(0, len(offsets) - 1, _SLICE))
    ranges = [(int(lengths.min()), int(lengths.max())) for lengths in slices] or [(0, 0)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _each_has_one(holds: NDArray[np.bool_], offsets: NDArray[np.int64], longest: int) -> bool:
    count = len(offsets) - 1
    if longest > 8 or len(holds) != longest * count:
        return bool(np.logical_or.reduceat(holds, offsets[:-1] - offsets[0]).all())
    # Short clauses of one length go several times faster by columns, and every solved run pays for this check.
    satisfied = holds[::longest]
    for column in range(1, longest):
        satisfied = satisfied | holds[column::longest]
    return bool(np.count_nonzero(satisfied) == count)


def _size(thing: object) -> int:
    if hasattr(thing, "nbytes"):
        return int(thing.nbytes)
    return sum(map(_size, thing)) if isinstance(thing, tuple | list) else 0
