"""What the kernels for 3-SAT share.

Their probe of a false literal has, in its low half, a bit for each occurrence of the opposite literal, set where the
flip would break that clause. Its high half is the place of those occurrences.
"""

from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist
from solvers.native.bits import ROW, high, low, lowest_bit, opaque, popcount, prefetch, without_lowest_bit, zero_bytes
from solvers.native.parts import inline


def suits(layout: Layout) -> bool:
    return layout.is_3sat and layout.max_degree <= ROW


@inline
def breaks(probe: int) -> int:
    return popcount(low(probe))


@inline
def is_unsatisfied(run: Run, clause: int) -> bool:
    truth, literals, first = run.truth, run.literals, 3 * clause
    return truth[literals[first]] | truth[literals[first + 1]] | truth[literals[first + 2]] == 0


@inline
def list_unsatisfied(run: Run) -> int:
    count = 0
    for clause in range(run.clauses):
        run.is_pending[clause] = is_unsatisfied(run, opaque(clause))
    for first in range(0, run.clauses, ROW):
        unsatisfied = low(~zero_bytes(run.is_pending, first))
        while unsatisfied:
            run.pending[count] = first + lowest_bit(unsatisfied)
            count += 1
            unsatisfied = opaque(without_lowest_bit(unsatisfied))
    return count


@inline
def enlist_broken(run: Run, probe: int, count: int) -> int:
    """Most flips break at most two clauses, so two are handled without a branch, with all loads before any store."""
    first, from_one = high(probe), low(probe)
    from_two = without_lowest_bit(from_one)
    one, two = (
        run.occurrences[first + (lowest_bit(from_one) & 63)],
        run.occurrences[first + (lowest_bit(from_two) & 63)],
    )
    prefetch(run.literals, 3 * one)
    prefetch(run.literals, 3 * two)
    has_one, has_two = run.is_pending[one], run.is_pending[two]
    # An absent second clause may stand for the first, so it is written first.
    run.is_pending[two] = has_two | (from_two != 0)
    run.is_pending[one] = has_one | (from_one != 0)
    run.pending[count] = one
    count += (from_one != 0) & ~has_one
    run.pending[count] = two
    count += (from_two != 0) & ~has_two
    rest = without_lowest_bit(from_two)
    while rest:
        count = enlist(run, count, run.occurrences[first + lowest_bit(rest)], 1)
        rest = opaque(without_lowest_bit(rest))
    return count
