"""Sum caching, for any formula.

`cells` has one word a clause: the sum of `n + v` over its true literals, where v is the literal's variable and n the
number of variables. So a word is 0 for an unsatisfied clause, `n + v` where only v holds the clause, and above `2n`
otherwise. `tally` counts the clauses by their word, and `tally[n + v]` is thus the break value of v. The other entries
are scratch. `make_counts[v]` is exact if it is kept.

`links` holds each literal's clauses, padded to whole blocks with spare ones. A flip updates a block's words and then
the tally, without a branch. A small formula has 16-bit words, links and tallies; for a large one, all words above `2n`
share a few entries of the tally.
"""

import functools
from collections.abc import Callable

import numpy as np

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist, list_afresh
from solvers.engine.walk import position
from solvers.native.bits import add_to_each, block_reader, lowest_bit, opaque, prefetch, random_bits, without_lowest_bit
from solvers.native.parts import Part, inline
from solvers.native.records import I64, U16, U32, reinterpret_as

_WORDS = {16: U16, 32: U32, 64: I64}


def _word_limit(layout: Layout) -> int:
    return 2 * layout.variables * max(layout.longest, 3) + 16


def word_bits(layout: Layout) -> int:
    if max(_word_limit(layout), layout.clauses + 8) < 1 << 16:
        return 16
    return 32 if _word_limit(layout) < 1 << 32 else 64


@functools.cache
def _preparer(small: bool, block: int) -> Callable[[Layout], Run]:
    as_links = reinterpret_as(U16 if small else U32)

    def pad(run: Run, unused: int) -> int:
        for literal in range(2 * run.variables + 2):
            at = run.occurrence_starts[literal]
            for link in range(run.link_starts[literal], run.link_starts[literal + 1]):
                real = at < run.occurrence_starts[literal + 1]
                as_links(run.links)[link] = run.occurrences[at] if real else run.clauses + link % block
                at = opaque(at + 1)
        return 0

    fill_links = Part(pad, f"{small:d}_{block}")

    def prepare(layout: Layout) -> Run:
        run = Run.from_buffer_copy(layout.template)
        literals = 2 * layout.variables + 2
        lengths = (np.diff(run.view("occurrence_starts", literals + 1)) + block - 1) // block * block
        run.allocate(link_starts=literals + 1, links=int(lengths.sum()) // (2 if small else 1))
        np.cumsum(lengths, out=run.view("link_starts", literals + 1)[1:])
        fill_links(run)
        return run

    return prepare


@inline
def _makes(run: Run, literal: int) -> int:
    return run.make_counts[literal >> 1]


@inline
def _add_makes(run: Run, clause: int, change: int) -> None:
    at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
    while at < end:
        run.make_counts[run.literals[at] >> 1] += change
        at = opaque(at + 1)


@functools.cache
def kernel(bits: int, block: int, with_make: bool, ahead: bool) -> Kernel:
    """`ahead` adds prefetches, for a formula that does not fit the CPU's inner caches."""
    small = bits == 16
    as_words, as_items = reinterpret_as(_WORDS[bits]), reinterpret_as(U16 if small else U32)
    read_block = block_reader(block)
    name = f"sums{bits}_{block}{'_make' * with_make}{'_ahead' * ahead}"

    def arrays(layout: Layout) -> dict[str, int]:
        return {
            "cells": (layout.clauses + block) * bits // 8,
            "tally": _word_limit(layout) // 2 if small else 2 * layout.variables + 1 + block,
            "make_counts": (layout.variables + 1) * with_make,
            "changed": layout.max_degree // block + 1,
        }

    def load(run: Run, unused: int) -> int:
        words, tally, n, count = as_words(run.cells), as_items(run.tally), run.variables, 0
        for variable in range(1, n + 1):
            tally[n + variable] = 0
            if with_make:
                run.make_counts[variable] = 0
        for clause in range(run.clauses):
            word = 0
            at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
            while at < end:
                word += run.truth[run.literals[at]] * (n + (run.literals[at] >> 1))
                at = opaque(at + 1)
            words[clause] = word
        for clause in range(run.clauses):
            word = words[opaque(clause)]
            tally[min(word, 2 * n + 1 + clause % block)] += 1
            count = list_afresh(run, count, clause, word == 0)
            if with_make and word == 0:
                _add_makes(run, clause, 1)
        return count

    @inline
    def is_unsatisfied(run: Run, clause: int) -> bool:
        return as_words(run.cells)[clause] == 0

    @inline
    def breaks(run: Run, literal: int) -> int:
        prefetch(as_items(run.links), run.link_starts[literal])
        return as_items(run.tally)[run.variables + (literal >> 1)]

    @inline
    def update(run: Run, literal: int, sign: int) -> int:
        """Add the literal to its clauses' words (`sign` 1) or take it out (-1), and tally what the others add up to.

        Returns how many blocks have a clause that is unsatisfied without the literal. `changed` lists each as its place
        in `links` above a bit for each such clause.
        """
        words, tally, n, found = as_words(run.cells), as_items(run.tally), run.variables, 0
        term = n + (literal >> 1)
        spare = run.clauses
        for lane in range(block):
            words[spare + lane] = 4 * n + 1 + lane
        at, end = run.link_starts[literal], run.link_starts[literal + 1]
        while at < end:
            before, empty = add_to_each(words, read_block(as_items(run.links), at), sign * term), 0
            for lane in range(block - 1, -1, -1):
                others = before[lane] if sign > 0 else before[lane] - term
                tally[others if small else min(others, 2 * n + 1 + lane)] -= sign
                if sign < 0 or with_make:
                    empty = 2 * empty + (others == 0)
            if sign < 0 or with_make:
                run.changed[found] = at << block | empty
                found += empty != 0
            at = opaque(at + block)
        return found

    @inline
    def flip(run: Run, literal: int, probe: int, count: int) -> int:
        tally, links, changed = as_items(run.tally), as_items(run.links), run.changed
        if ahead:
            for at in range(run.link_starts[literal & ~1], run.link_starts[(literal | 1) + 1]):
                prefetch(as_words(run.cells), links[opaque(at)])
        else:
            for line in range(4):
                prefetch(links, run.link_starts[literal & ~1] + line * (32 if small else 16))
        tally[0] = 0
        found = update(run, literal, 1)
        tally[run.variables + (literal >> 1)] = -tally[0]  # The clauses that the flip made, it now holds alone.
        if with_make:
            for index in range(found):
                at, made = changed[opaque(index)] >> block, changed[index] & (1 << block) - 1
                while made:
                    _add_makes(run, links[at + lowest_bit(made)], -1)
                    made = without_lowest_bit(made)
        for index in range(update(run, literal ^ 1, -1)):
            at, broken = changed[opaque(index)] >> block, changed[index] & (1 << block) - 1
            while broken:
                clause = links[at + lowest_bit(broken)]
                prefetch(run.literals, run.clause_starts[clause])
                count = enlist(run, count, clause, 1)
                if with_make:
                    _add_makes(run, clause, 1)
                broken = without_lowest_bit(broken)
        return count

    @inline
    def look_ahead(run: Run, draws: int, count: int) -> None:
        clause = run.pending[position(random_bits(draws + 3), count)]
        prefetch(run.clause_starts, clause)
        prefetch(as_words(run.cells), clause)
        prefetch(run.literals, run.clause_starts[run.pending[position(random_bits(draws + 2), count)]])
        clause = run.pending[position(random_bits(draws + 1), count)]
        for at in range(run.clause_starts[clause], run.clause_starts[clause + 1]):
            literal = run.literals[opaque(at)]
            prefetch(as_items(run.tally), run.variables + (literal >> 1))
            prefetch(run.link_starts, literal)

    prepare = _preparer(small, block)
    return Kernel(
        name,
        0,
        prepare,
        arrays,
        Part(load, name),
        breaks,
        _makes,
        flip,
        is_unsatisfied=is_unsatisfied,
        look_ahead=look_ahead if ahead else None,
    )
