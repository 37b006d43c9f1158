"""Slots, for 3-SAT in which no literal occurs more than `ROW` times.

`cells` has one byte for each entry of `occurrences`. Its two low bits say whether the next and the previous literal of
that clause are true. A literal's bytes are adjacent, so one vector comparison finds the clauses in which it stands
alone: those that it breaks if it is true, and those that it makes if it is false.

`links` lists for each variable, in pairs, the bytes whose bit 0 and bit 1 change when it flips. Each list is padded to
whole blocks with spare bytes, which makes the length of the flip's one loop easier to predict.
"""

import functools

import numpy as np

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist, list_afresh
from solvers.engine.walk import position
from solvers.native.bits import ROW, lowest_bit, opaque, popcount, prefetch, random_bits, without_lowest_bit, zero_bytes
from solvers.native.parts import Part, inline

_BLOCK = 4
_EAGER = 2


def suits(layout: Layout) -> bool:
    return layout.is_3sat and layout.max_degree <= ROW


def _prepare(layout: Layout) -> Run:
    run = Run.from_buffer_copy(layout.template)
    degrees = np.diff(run.view("occurrence_starts", 2 * layout.variables + 3)[::2])
    lengths = (degrees + _BLOCK - 1) // _BLOCK * (2 * _BLOCK)
    run.allocate(link_starts=layout.variables + 2, links=int(lengths.sum()))
    np.cumsum(lengths, out=run.view("link_starts", layout.variables + 2)[1:])
    cursors = Run()
    cursors.allocate(truth=2 * layout.variables + 2)
    _link(run, cursors)
    return run


@inline
def _next_slot(run: Run, cursors: Run, literal: int) -> tuple[int, int]:
    """The byte of the literal's next occurrence, and where that occurrence's pair of links goes."""
    slot = run.occurrence_starts[literal] + cursors.truth[literal]
    cursors.truth[literal] += 1
    return slot, run.link_starts[literal >> 1] + 2 * (slot - run.occurrence_starts[literal & ~1])


@Part
def _link(run: Run, cursors: Run) -> int:
    links = run.links
    for at in range(run.link_starts[run.variables + 1]):
        links[at] = 3 * run.clauses + ROW + (at & 2 * _BLOCK - 1)
    for clause in range(run.clauses):
        a, from_a = _next_slot(run, cursors, run.literals[3 * clause])
        b, from_b = _next_slot(run, cursors, run.literals[3 * clause + 1])
        c, from_c = _next_slot(run, cursors, run.literals[3 * clause + 2])
        links[from_a], links[from_a + 1] = c, b
        links[from_b], links[from_b + 1] = a, c
        links[from_c], links[from_c + 1] = b, a
    return 0


@inline
def _alone(run: Run, literal: int) -> int:
    """A bit for each occurrence of the literal, set where the clause has no other true literal."""
    first = run.occurrence_starts[literal]
    return zero_bytes(run.cells, first) & (1 << run.occurrence_starts[literal + 1] - first) - 1  # type: ignore[no-any-return]


@inline
def _breaks(run: Run, literal: int) -> int:
    return popcount(_alone(run, literal ^ 1))  # type: ignore[no-any-return]


@inline
def _makes(run: Run, literal: int) -> int:
    return popcount(_alone(run, literal))  # type: ignore[no-any-return]


@Part
def _load(run: Run, unused: int) -> int:
    cells, links, truth, count = run.cells, run.links, run.truth, 0
    for slot in range(3 * run.clauses):
        cells[slot] = 0
    for variable in range(1, run.variables + 1):
        literal = 2 * variable + truth[2 * variable + 1]
        first = run.occurrence_starts[literal]
        at = run.link_starts[variable] + 2 * (first - run.occurrence_starts[2 * variable])
        end = at + 2 * (run.occurrence_starts[literal + 1] - first)
        while at < end:
            cells[links[at]] |= 1
            cells[links[at + 1]] |= 2
            at = opaque(at + 2)
    for clause in range(run.clauses):
        at = opaque(3 * clause)
        true = truth[run.literals[at]] | truth[run.literals[at + 1]] | truth[run.literals[at + 2]]
        count = list_afresh(run, count, clause, true ^ 1)
    return count


@inline
def _flip(run: Run, literal: int, count: int) -> int:
    cells, links = run.cells, run.links
    broken, first = _alone(run, literal ^ 1), run.occurrence_starts[literal ^ 1]
    for _ in range(_EAGER):
        count = enlist(run, count, run.occurrences[first + (lowest_bit(broken) & 63)], broken != 0)
        broken = without_lowest_bit(broken)
    at, end = run.link_starts[literal >> 1], run.link_starts[(literal >> 1) + 1]
    while True:
        for pair in range(_BLOCK):
            cells[links[at + 2 * pair]] ^= 1
            cells[links[at + 2 * pair + 1]] ^= 2
        at = opaque(at + 2 * _BLOCK)
        if at >= end:
            break
    while broken:
        count = enlist(run, count, run.occurrences[first + lowest_bit(broken)], 1)
        broken = opaque(without_lowest_bit(broken))
    return count


@inline
def _look_ahead(run: Run, draws: int, count: int) -> None:
    """Fetch, one level at a time, what the next few draws will read."""
    prefetch(run.pending, position(random_bits(draws + 8), count))
    clause = run.pending[position(random_bits(draws + 6), count)]
    prefetch(run.literals, 3 * clause)
    prefetch(run.is_pending, clause)
    later = 3 * run.pending[position(random_bits(draws + 4), count)]
    sooner = 3 * run.pending[position(random_bits(draws + 2), count)]
    for at in range(3):
        literal = run.literals[later + at]
        prefetch(run.truth, literal)
        prefetch(run.occurrence_starts, literal)
        prefetch(run.link_starts, literal >> 1)
        literal = run.literals[sooner + at]
        first, links = run.occurrence_starts[literal ^ 1], run.link_starts[literal >> 1]
        prefetch(run.cells, first)
        prefetch(run.occurrences, first)
        prefetch(run.links, links)
        prefetch(run.links, links + 16)


@functools.cache
def kernel(prefetching: bool) -> Kernel:
    def arrays(layout: Layout) -> dict[str, int]:
        return {"cells": layout.size}

    name = "slots_ahead" if prefetching else "slots"
    return Kernel(name, 3, _prepare, arrays, _load, _breaks, _makes, _flip, _look_ahead if prefetching else None)
