"""WalkSAT's rules: with some noise a random variable, else the best one, with ties broken at random."""

import functools

from solvers.engine.axes import Kernel, Picker, PickRule
from solvers.engine.run import CERTAIN, Run
from solvers.native.bits import choose, high, low, opaque, random_bits, scramble
from solvers.native.parts import inline


def _build(kernel: Kernel, with_make: bool) -> Picker:
    breaks, makes, width = kernel.breaks, kernel.makes, kernel.width

    @inline
    def pick(run: Run, first: int, end: int, bits: int) -> int:
        # A key holds the loss above 32 random bits, so the least key is a uniform choice among the best.
        ties = random_bits(bits)
        any_literal = run.literals[first + (high(ties) * (end - first) >> 32)]
        least, best, at = 1 << 62, 0, first
        while at < end:
            literal = run.literals[at]
            ties = scramble(ties)
            loss = breaks(run, literal) - makes(run, literal) if with_make else breaks(run, literal)
            key = loss * CERTAIN + high(ties)
            best = choose(key < least, literal, best)
            least = choose(key < least, key, least)
            at = at + 1 if width else opaque(at + 1)
        if_free = choose(low(bits) < run.free_noise, any_literal, best)
        otherwise = choose(low(bits) < run.noise, any_literal, best)
        return choose(least < CERTAIN, if_free, otherwise)  # type: ignore[no-any-return]

    return pick


LEAST_BREAK = PickRule("walksat", functools.partial(_build, with_make=False))
"""Liu's Algorithm 2."""

BEST_SCORE = PickRule("textbook", functools.partial(_build, with_make=True), uses_make=True)
"""Russell and Norvig's rule: the flip that leaves the most clauses satisfied."""


def noise(p0: float, p1: float) -> dict[str, int]:
    """`p0` applies where the best flip loses nothing, and `p1` elsewhere."""
    return {"free_noise": round(p0 * CERTAIN), "noise": round(p1 * CERTAIN)}
