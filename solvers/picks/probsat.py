"""probSAT (Balint and Schöning, 2012): each variable is picked in proportion to a weight of its break and make."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.engine.axes import Kernel, Picker, PickRule
from solvers.engine.run import CERTAIN, Run
from solvers.native.bits import choose, low, opaque
from solvers.native.parts import inline

_SHARED_LENGTH = 1024
_LOG_RANGE = 330.0  # The product of two weights, summed over a clause, stays a normal float.


def _build(kernel: Kernel, with_make: bool) -> Picker:
    probe, breaks, makes = kernel.probe, kernel.breaks, kernel.makes

    @inline
    def weight(run: Run, literal: int, probed: int) -> float:
        if with_make:
            return run.break_weights[breaks(probed)] * run.make_weights[makes(run, literal)]
        return run.break_weights[breaks(probed)]

    def pick_of_three(run: Run, first: int, end: int, bits: int) -> tuple[int, int]:
        a, b, c = run.literals[first], run.literals[first + 1], run.literals[first + 2]
        of_a, of_b, of_c = probe(run, a), probe(run, b), probe(run, c)
        one = weight(run, a, of_a)
        two = one + weight(run, b, of_b)
        point = (two + weight(run, c, of_c)) * (low(bits) * (1 / CERTAIN))
        literal = choose(two <= point, c, choose(one <= point, b, a))
        return literal, choose(two <= point, of_c, choose(one <= point, of_b, of_a))

    def pick(run: Run, first: int, end: int, bits: int) -> tuple[int, int]:
        total, at = 0.0, 0
        while at < end - first:
            literal = run.literals[first + at]
            run.probes[at] = probed = probe(run, literal)
            total += weight(run, literal, probed)
            run.sums[at] = total
            at = opaque(at + 1)
        point = total * (low(bits) * (1 / CERTAIN))
        chosen = at = 0
        while at < end - first - 1:
            chosen += run.sums[at] <= point
            at = opaque(at + 1)
        return run.literals[first + chosen], run.probes[chosen]

    return inline(pick_of_three if kernel.width == 3 else pick)


BREAK_ONLY = PickRule("probsat", functools.partial(_build, with_make=False))
WITH_MAKE = PickRule("probsat_make", functools.partial(_build, with_make=True), uses_make=True)


class Weights(NamedTuple):
    """The weight of a variable is the product of an entry of each table."""

    rule: PickRule
    settings: dict[str, int]
    tables: tuple[NDArray[np.float64], ...]


def weights(function: str, cb: float, cm: float | None, eps: float, max_degree: int) -> Weights:
    """`cm^make / cb^break` for "exp" and `make^cm / (eps + break)^cb` for "poly"; no `cm` means break only."""
    if max_degree < _SHARED_LENGTH:
        return _shared_weights(function, cb, cm, eps, 64 if max_degree < 64 else _SHARED_LENGTH)
    return _weights(function, cb, cm, eps, max_degree + 1)


def _weights(function: str, cb: float, cm: float | None, eps: float, length: int) -> Weights:
    counts = np.arange(length, dtype=np.float64)
    exponential = function == "exp"
    by_break = _table(-counts * np.log(cb) if exponential else -cb * np.log(eps + counts))
    if cm is None or cm == (1 if exponential else 0):
        return Weights(BREAK_ONLY, {"break_weights": by_break.ctypes.data}, (by_break,))
    by_make = _table(counts * np.log(cm) if exponential else cm * np.log(np.maximum(counts, 1)))
    settings = {"break_weights": by_break.ctypes.data, "make_weights": by_make.ctypes.data}
    return Weights(WITH_MAKE, settings, (by_break, by_make))


_shared_weights = functools.lru_cache(maxsize=512)(_weights)


def _table(logarithms: NDArray[np.float64]) -> NDArray[np.float64]:
    # Maths libraries differ in the last bit. Rounding to 24 bits gives every machine the same walk.
    fractions, exponents = np.frexp(np.exp(np.clip(logarithms, -_LOG_RANGE, _LOG_RANGE)))
    return np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)
