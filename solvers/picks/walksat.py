"""WalkSAT's rules: with some noise a random variable, else the best one, with ties broken at random.

Each literal gets a key, its loss above some random bits, and the least key wins: a fair choice among the best. Noise
is a ceiling on the losses, so it needs no branch: 0 makes all flips equal, and 1 all but those that break nothing.
"""

import functools

from solvers.engine.axes import Kernel, Picker, PickRule
from solvers.engine.run import CERTAIN, Run
from solvers.native.bits import choose, high, low, opaque, random_bits, scramble
from solvers.native.parts import inline

_NO_CEILING = (1 << 31) - 1
_MOST_MAKES = 1 << 30


def _build(kernel: Kernel, with_make: bool) -> Picker:
    probe, breaks, makes = kernel.probe, kernel.breaks, kernel.makes

    @inline
    def key(run: Run, literal: int, probed: int, ceiling: int, tie: int) -> int:
        loss = breaks(probed) + _MOST_MAKES - makes(run, literal) if with_make else breaks(probed)
        return choose(loss < ceiling, loss, ceiling) * CERTAIN + tie

    @inline
    def best_of_three(run: Run, first: int, end: int, ceiling: int, ties: int) -> tuple[int, int]:
        a, b, c = run.literals[first], run.literals[first + 1], run.literals[first + 2]
        of_a, of_b, of_c = probe(run, a), probe(run, b), probe(run, c)
        key_a = key(run, a, of_a, ceiling, high(ties))
        key_b = key(run, b, of_b, ceiling, high(scramble(ties)))
        key_c = key(run, c, of_c, ceiling, high(scramble(scramble(ties))))
        second = key_b < key_a
        third = key_c < choose(second, key_b, key_a)
        return choose(third, c, choose(second, b, a)), choose(third, of_c, choose(second, of_b, of_a))

    @inline
    def best_of_any(run: Run, first: int, end: int, ceiling: int, ties: int) -> tuple[int, int]:
        least, best, of_best, at = _NO_CEILING * CERTAIN, 0, 0, first
        while at < end:
            literal = run.literals[at]
            probed = probe(run, literal)
            own = key(run, literal, probed, ceiling, high(ties))
            ties = scramble(ties)
            best, of_best = choose(own < least, literal, best), choose(own < least, probed, of_best)
            least = choose(own < least, own, least)
            at = opaque(at + 1)
        return best, of_best

    best_of = best_of_three if kernel.width == 3 else best_of_any

    @inline
    def pick(run: Run, first: int, end: int, bits: int) -> tuple[int, int]:
        ties = scramble(bits)
        ceiling = opaque(choose(low(bits) < run.noise, choose(low(bits) < run.free_noise, 0, 1), _NO_CEILING))
        best, probed = best_of(run, first, end, ceiling, ties)
        # Only where p0 exceeds p1 can noise strike a free flip and spare the others.
        if run.free_noise > run.noise and run.noise <= low(bits) < run.free_noise and breaks(probed) == 0:
            best = run.literals[first + (high(random_bits(bits)) * (end - first) >> 32)]
            probed = probe(run, best)
        return best, probed

    return pick


LEAST_BREAK = PickRule("walksat", functools.partial(_build, with_make=False))
"""Liu's Algorithm 2."""

BEST_SCORE = PickRule("textbook", functools.partial(_build, with_make=True), uses_make=True)
"""Russell and Norvig's rule: the flip that leaves the most clauses satisfied."""


def noise(p0: float, p1: float) -> dict[str, int]:
    """`p0` applies where some flip breaks nothing, and `p1` elsewhere."""
    return {"free_noise": round(p0 * CERTAIN), "noise": round(p1 * CERTAIN)}
