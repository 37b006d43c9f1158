"""Slots, for small 3-SAT.

`cells` has one byte for each entry of `occurrences`. Its two low bits say whether the next and the previous literal of
that clause are true. A literal's bytes are adjacent, so one vector comparison finds the clauses in which it stands
alone: those that it breaks if it is true, and those that it makes if it is false.

`links` lists for each variable, in pairs, the bytes whose bit 0 and bit 1 change when it flips. Each list is padded to
whole blocks with spare bytes, which makes the length of the flip's one loop easier to predict.
"""

import numpy as np

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run
from solvers.kernels import triples
from solvers.kernels.triples import enlist_broken, list_unsatisfied
from solvers.native.bits import (
    ROW,
    block_reader,
    opaque,
    popcount,
    prefetch,
    zero_bytes,
)
from solvers.native.parts import Part, inline
from solvers.native.records import U16, reinterpret_as

MOST_CLAUSES = 20_000
"""So that a link has 16 bits."""

_BLOCK = 4
_as_links = reinterpret_as(U16)
_read_block = block_reader(2 * _BLOCK)


def _prepare(layout: Layout) -> Run:
    run = Run.from_buffer_copy(layout.template)
    degrees = np.diff(run.view("occurrence_starts", 2 * layout.variables + 3)[::2])
    lengths = (degrees + _BLOCK - 1) // _BLOCK * (2 * _BLOCK)
    run.allocate(link_starts=layout.variables + 2, links=int(lengths.sum()) // 2)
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
    links = _as_links(run.links)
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
    return zero_bytes(run.cells, first) & (1 << run.occurrence_starts[literal + 1] - first) - 1


@inline
def _probe(run: Run, literal: int) -> int:
    # What a flip would read can arrive while the pick is made.
    prefetch(run.occurrences, run.occurrence_starts[literal ^ 1])
    prefetch(_as_links(run.links), run.link_starts[literal >> 1])
    prefetch(_as_links(run.links), run.link_starts[literal >> 1] + 31)
    return run.occurrence_starts[literal ^ 1] << 32 | _alone(run, literal ^ 1)


@inline
def _makes(run: Run, literal: int) -> int:
    return popcount(_alone(run, literal))


@Part
def _load(run: Run, unused: int) -> int:
    cells, links, truth = run.cells, _as_links(run.links), run.truth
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
    return list_unsatisfied(run)


@inline
def _flip(run: Run, literal: int, probe: int, count: int) -> int:
    count = enlist_broken(run, probe, count)
    cells = run.cells
    at, end = run.link_starts[literal >> 1], run.link_starts[(literal >> 1) + 1]
    while True:
        slots = _read_block(_as_links(run.links), at)
        for lane in range(2 * _BLOCK):
            cells[slots[lane]] ^= 1 + (lane & 1)
        at = opaque(at + 2 * _BLOCK)
        if at >= end:
            return count


def _arrays(layout: Layout) -> dict[str, int]:
    return {"cells": layout.size}


KERNEL = Kernel("slots", 3, _prepare, _arrays, _load, _probe, _makes, _flip, triples.breaks, triples.is_unsatisfied)
