"""Sum caching, for any formula.

`cells` has one word a clause: the number of its true literals in the low `stride` bits, and the sum of their variables
above, modulo the word. With one true literal the sum names the variable whose flip would break the clause; with none
the word is 0. `break_counts[v]` is exact for every variable (entry 0 is scratch), and so is `make_counts` if kept.

A flip makes two passes over each side. The first updates all words and gathers, without a branch, the few clauses that
have at most one other true literal. The second updates the counts for those.
"""

import functools

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist, list_afresh
from solvers.native.bits import opaque
from solvers.native.parts import Part, inline
from solvers.native.records import I64, U16, U32, reinterpret_as

_WORDS = {16: U16, 32: U32, 64: I64}


def word_bits(layout: Layout) -> int:
    needed = layout.longest.bit_length() + layout.variables.bit_length()
    return next(bits for bits in _WORDS if bits >= needed)


def _prepare(layout: Layout) -> Run:
    run = Run.from_buffer_copy(layout.template)
    run.stride = layout.longest.bit_length()
    return run


@inline
def _breaks(run: Run, literal: int) -> int:
    return run.break_counts[literal >> 1]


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
def kernel(bits: int, with_make: bool) -> Kernel:
    as_words = reinterpret_as(_WORDS[bits])
    word_mask = (1 << bits) - 1 if bits < 64 else -1
    name = f"sums{bits}{'m' if with_make else ''}"

    def arrays(layout: Layout) -> dict[str, int]:
        counts = layout.variables + 1
        return {
            "cells": layout.clauses * bits // 8,
            "break_counts": counts,
            "make_counts": counts * with_make,
            "changed": layout.max_degree,
        }

    def load(run: Run, unused: int) -> int:
        words, shift, count = as_words(run.cells), run.stride, 0
        for variable in range(run.variables + 1):
            run.break_counts[variable] = 0
            if with_make:
                run.make_counts[variable] = 0
        for clause in range(run.clauses):
            true = total = 0
            at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
            while at < end:
                literal = run.literals[at]
                true += run.truth[literal]
                total += run.truth[literal] * (literal >> 1)
                at = opaque(at + 1)
            words[clause] = total << shift | true
            run.break_counts[total * (true == 1)] += true == 1
            count = list_afresh(run, count, clause, true == 0)
            if with_make and true == 0:
                _add_makes(run, clause, 1)
        return count

    @inline
    def flip(run: Run, literal: int, count: int) -> int:
        words, changed, shift = as_words(run.cells), run.changed, run.stride
        unit = (literal >> 1) << shift | 1
        several = (1 << shift) - 2

        gathered = 0
        at, end = run.occurrence_starts[literal], run.occurrence_starts[literal + 1]
        while at < end:
            clause = run.occurrences[at]
            word = words[clause]
            words[clause] = word + unit
            changed[gathered] = clause
            gathered += word & several == 0
            at = opaque(at + 1)
        made = at = 0
        while at < gathered:
            word = (words[changed[at]] - unit) & word_mask
            run.break_counts[word >> shift] -= 1
            made += word == 0
            if with_make and word == 0:
                _add_makes(run, changed[at], -1)
            at = opaque(at + 1)
        run.break_counts[literal >> 1] = made

        gathered = 0
        at, end = run.occurrence_starts[literal ^ 1], run.occurrence_starts[(literal ^ 1) + 1]
        while at < end:
            clause = run.occurrences[at]
            word = words[clause] - unit
            words[clause] = word
            changed[gathered] = clause
            gathered += word & several == 0
            at = opaque(at + 1)
        at = 0
        while at < gathered:
            clause = changed[at]
            word = words[clause]
            run.break_counts[word >> shift] += 1
            count = enlist(run, count, clause, word == 0)
            if with_make and word == 0:
                _add_makes(run, clause, 1)
            at = opaque(at + 1)
        return count

    return Kernel(name, 0, _prepare, arrays, Part(load, name), _breaks, _makes, flip)
