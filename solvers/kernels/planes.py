"""Bit planes, for formulas so small or dense that a flip may as well visit every clause, 512 at a time.

`masks` has a row of `stride` words for each literal, with a bit for each clause that holds it. `planes` has such rows
for the three binary digits of each clause's number of true literals, and a row ONE of the clauses with exactly one. So
a break value is the popcount of a literal's row and ONE. Row NONE holds the unsatisfied clauses, if make is wanted.
"""

import functools

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist
from solvers.native.bits import lowest_bit, opaque, without_lowest_bit
from solvers.native.lanes import WORDS, load, nonzero_words, popcounts, repeat, store, total
from solvers.native.parts import Part, inline

MOST_LITERALS = 7
_ONE, _NONE, _BROKEN, _ROWS = 3, 4, 5, 6


def vectors(layout: Layout) -> int:
    """In a row."""
    return max(1, -(-layout.clauses // (64 * WORDS)))


def mask_bytes(layout: Layout) -> int:
    return (2 * layout.variables + 2) * vectors(layout) * WORDS * 8


def _prepare(layout: Layout) -> Run:
    run = Run.from_buffer_copy(layout.template)
    run.stride = vectors(layout) * WORDS
    run.allocate(masks=mask_bytes(layout) // 8)
    _fill_masks(run)
    return run


def _arrays(layout: Layout) -> dict[str, int]:
    return {"planes": _ROWS * vectors(layout) * WORDS}


@Part
def _fill_masks(run: Run, unused: int) -> int:
    for clause in range(run.clauses):
        for at in range(run.clause_starts[clause], run.clause_starts[clause + 1]):
            run.masks[run.literals[opaque(at)] * run.stride + (clause >> 6)] |= 1 << (clause & 63)
    return 0


@Part
def _load(run: Run, unused: int) -> int:
    planes, stride, count = run.planes, run.stride, 0
    for at in range(run.pending_count):
        run.is_pending[run.pending[opaque(at)]] = 0
    for at in range(0, stride, WORDS):
        ones = twos = fours = repeat(0)
        for variable in range(1, run.variables + 1):
            true = load(run.masks, (2 * variable + run.truth[2 * opaque(variable) + 1]) * stride + at)
            fours = fours ^ (twos & ones & true)
            twos = twos ^ (ones & true)
            ones = ones ^ true
        store(planes, at, ones)
        store(planes, stride + at, twos)
        store(planes, 2 * stride + at, fours)
        store(planes, _ONE * stride + at, ones & ((twos | fours) ^ repeat(-1)))
        store(planes, _NONE * stride + at, (ones | twos | fours) ^ repeat(-1))
    for word in range(run.clauses + 63 >> 6):
        unsatisfied = planes[_NONE * stride + word]
        while unsatisfied and 64 * word + lowest_bit(unsatisfied) < run.clauses:
            count = enlist(run, count, 64 * word + lowest_bit(unsatisfied), 1)
            unsatisfied = without_lowest_bit(unsatisfied)
    return count


@inline
def _in_both(run: Run, literal: int, row: int) -> int:
    stride, counts, at = run.stride, repeat(0), 0
    while True:
        counts = counts + popcounts(load(run.masks, literal * stride + at) & load(run.planes, row * stride + at))
        at = opaque(at + WORDS)
        if at >= stride:
            return total(counts)


@inline
def _breaks(run: Run, literal: int) -> int:
    return _in_both(run, literal ^ 1, _ONE)


@inline
def _makes(run: Run, literal: int) -> int:
    return _in_both(run, literal, _NONE)


@inline
def _enlist_broken(run: Run, count: int, first: int, words: int) -> int:
    """`words` has a bit for each word of row BROKEN, from `first` on, that is not zero."""
    while words:
        word = first + lowest_bit(words)
        bits = run.planes[_BROKEN * run.stride + word]
        count = enlist(run, count, 64 * word + lowest_bit(bits), 1)
        bits = without_lowest_bit(bits)
        while bits:
            count = enlist(run, count, 64 * word + lowest_bit(bits), 1)
            bits = without_lowest_bit(bits)
        words = without_lowest_bit(words)
    return count


@functools.cache
def kernel(with_make: bool) -> Kernel:
    @inline
    def flip(run: Run, literal: int, probe: int, count: int) -> int:
        planes, stride, first = run.planes, run.stride, 0
        while first < stride:
            at, end, words = first, min(first + 64, stride), 0
            while at < end:
                up, down = load(run.masks, literal * stride + at), load(run.masks, (literal ^ 1) * stride + at)
                broken = down & load(planes, _ONE * stride + at)
                store(planes, _BROKEN * stride + at, broken)
                words |= nonzero_words(broken) << (at - first)

                # A digit changes if the one below did and carried (it was 1, going up) or borrowed (0, going down).
                ones, twos = load(planes, at), load(planes, stride + at)
                carry = (up | down) & (ones ^ down)
                fours = load(planes, 2 * stride + at) ^ (carry & (twos ^ down))
                ones, twos = ones ^ (up | down), twos ^ carry
                store(planes, at, ones)
                store(planes, stride + at, twos)
                store(planes, 2 * stride + at, fours)
                store(planes, _ONE * stride + at, ones & ((twos | fours) ^ repeat(-1)))
                if with_make:
                    store(planes, _NONE * stride + at, (ones | twos | fours) ^ repeat(-1))
                at = opaque(at + WORDS)
            count = _enlist_broken(run, count, first, words)
            first += 64
        return count

    return Kernel("planes_m" if with_make else "planes", 0, _prepare, _arrays, _load, _breaks, _makes, flip)
