"""Literal pairs, for 3-SAT that does not fit the CPU's first cache.

`links` holds, for each entry of `occurrences`, the other two literals of that clause. Nothing is cached, so a flip
writes almost nothing and a probe is one sequential scan. The next draws are known, so their scans are prefetched.
For a huge formula `tally` repeats `truth` with one bit a literal, which does fit a cache.
"""

import functools

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run
from solvers.engine.walk import position
from solvers.kernels import triples
from solvers.kernels.triples import enlist_broken, list_unsatisfied
from solvers.native.bits import high, low, lowest_bit, opaque, popcount, prefetch, random_bits, without_lowest_bit
from solvers.native.parts import Part, inline

_FIRST_BLOCK, _BLOCK = 8, 4


def _prepare(layout: Layout) -> Run:
    run = Run.from_buffer_copy(layout.template)
    run.allocate(links=2 * layout.size)
    _link(run)
    return run


@Part
def _link(run: Run, unused: int) -> int:
    literals = run.literals
    for literal in range(2 * run.variables + 2):
        for at in range(run.occurrence_starts[literal], run.occurrence_starts[literal + 1]):
            prefetch(literals, 3 * run.occurrences[at + 32])
            first = 3 * run.occurrences[opaque(at)]
            a, b, c = literals[first], literals[first + 1], literals[first + 2]
            run.links[2 * at] = c if a == literal else a
            run.links[2 * at + 1] = c if b == literal else b
    return 0


@inline
def _drawn(run: Run, draws: int, count: int) -> int:
    return run.pending[position(random_bits(draws), count)]


@inline
def _prefetch_scans(run: Run, clause: int) -> None:
    for at in range(3):
        first = run.occurrence_starts[run.literals[3 * clause + at] ^ 1]
        prefetch(run.links, 2 * first)
        prefetch(run.links, 2 * first + 2 * _FIRST_BLOCK - 1)
        prefetch(run.occurrences, first)


@inline
def _look_near(run: Run, draws: int, count: int) -> None:
    prefetch(run.literals, 3 * _drawn(run, draws + 2, count))
    _prefetch_scans(run, _drawn(run, draws + 1, count))


@inline
def _look_far(run: Run, draws: int, count: int) -> None:
    """Fetch, one level at a time, what the next few draws will read."""
    prefetch(run.pending, position(random_bits(draws + 8), count))
    clause = _drawn(run, draws + 6, count)
    prefetch(run.literals, 3 * clause)
    prefetch(run.literals, 3 * clause + 2)
    prefetch(run.is_pending, clause)
    clause = _drawn(run, draws + 4, count)
    for at in range(3):
        prefetch(run.truth, run.literals[3 * clause + at])
        prefetch(run.occurrence_starts, run.literals[3 * clause + at] ^ 1)
    _prefetch_scans(run, _drawn(run, draws + 2, count))


@functools.cache
def kernel(huge: bool) -> Kernel:
    name = "pairs_huge" if huge else "pairs"

    def arrays(layout: Layout) -> dict[str, int]:
        return {"tally": (layout.variables // 16 + 1) * huge}

    def load(run: Run, unused: int) -> int:
        if huge:
            for word in range(run.variables // 16 + 1):
                bits = 0
                for bit in range(32):
                    bits |= run.truth[32 * word + bit] << bit
                run.tally[opaque(word)] = bits
        return list_unsatisfied(run)

    @inline
    def supported(run: Run, at: int, size: int) -> int:
        """A bit for each of `size` occurrences, set where one of the other two literals is true."""
        bits = 0
        for step in range(size - 1, -1, -1):
            a, b = run.links[2 * (at + step)], run.links[2 * (at + step) + 1]
            if huge:
                bits = 2 * bits + ((run.tally[a >> 5] >> (a & 31) | run.tally[b >> 5] >> (b & 31)) & 1)
            else:
                bits = 2 * bits + (run.truth[a] | run.truth[b])
        return bits

    @inline
    def alone(run: Run, literal: int) -> int:
        """Scans whole blocks, past the literal's own occurrences, and masks the excess: that mispredicts less."""
        first = run.occurrence_starts[literal]
        degree = run.occurrence_starts[literal + 1] - first
        others, done = supported(run, first, _FIRST_BLOCK), _FIRST_BLOCK
        while done < degree:
            others |= supported(run, first + done, _BLOCK) << done
            done = opaque(done + _BLOCK)
        return ~others & (1 << degree) - 1

    @inline
    def probe(run: Run, literal: int) -> int:
        return run.occurrence_starts[literal ^ 1] << 32 | alone(run, literal ^ 1)

    @inline
    def makes(run: Run, literal: int) -> int:
        return popcount(alone(run, literal))

    @inline
    def flip(run: Run, literal: int, probed: int, count: int) -> int:
        if not huge:
            return enlist_broken(run, probed, count)
        run.tally[literal >> 5] ^= 3 << (literal & 30)
        broken = low(probed)
        while broken:
            clause = run.occurrences[high(probed) + lowest_bit(broken)]
            # A branch that is rarely wrong here lets the walk go on while the flag comes from memory.
            if not run.is_pending[clause]:
                run.is_pending[clause] = 1
                run.pending[count] = clause
                count += 1
            broken = opaque(without_lowest_bit(broken))
        return count

    look = _look_far if huge else _look_near
    return Kernel(
        name, 3, _prepare, arrays, Part(load, name), probe, makes, flip, triples.breaks, triples.is_unsatisfied, look
    )
