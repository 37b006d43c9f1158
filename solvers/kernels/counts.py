"""Non-caching, for any formula: a flip only counts each clause's true literals, and breaks are found when asked for.

`true_counts[clause]` is the clause's number of true literals, Liu's NT.
"""

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.engine.run import Run, enlist, list_afresh
from solvers.native.bits import opaque
from solvers.native.parts import Part, inline


def _prepare(layout: Layout) -> Run:
    return Run.from_buffer_copy(layout.template)


def _arrays(layout: Layout) -> dict[str, int]:
    longest = layout.longest
    return {"true_counts": layout.clauses, "changed": layout.max_degree, "order": longest, "resume_at": longest}


@Part
def _load(run: Run, unused: int) -> int:
    count = 0
    for clause in range(run.clauses):
        true = 0
        at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
        while at < end:
            true += run.truth[run.literals[at]]
            at = opaque(at + 1)
        run.true_counts[clause] = true
        count = list_afresh(run, count, clause, true == 0)
    return count


@inline
def clauses_with(run: Run, true: int, at: int, end: int) -> int:
    """How many of the clauses `occurrences[at:end]` have that many true literals."""
    found = 0
    while at < end:
        found += run.true_counts[run.occurrences[at]] == true
        at = opaque(at + 1)
    return found


@inline
def _breaks(run: Run, literal: int) -> int:
    return clauses_with(run, 1, run.occurrence_starts[literal ^ 1], run.occurrence_starts[(literal ^ 1) + 1])


@inline
def _makes(run: Run, literal: int) -> int:
    return clauses_with(run, 0, run.occurrence_starts[literal], run.occurrence_starts[literal + 1])


@inline
def _flip(run: Run, literal: int, probe: int, count: int) -> int:
    at, end = run.occurrence_starts[literal], run.occurrence_starts[literal + 1]
    while at < end:
        run.true_counts[run.occurrences[at]] += 1
        at = opaque(at + 1)
    broken = 0
    at, end = run.occurrence_starts[literal ^ 1], run.occurrence_starts[(literal ^ 1) + 1]
    while at < end:
        clause = run.occurrences[at]
        true = run.true_counts[clause] - 1
        run.true_counts[clause] = true
        run.changed[broken] = clause
        broken += true == 0
        at = opaque(at + 1)
    for at in range(broken):
        count = enlist(run, count, run.changed[opaque(at)], 1)
    return count


KERNEL = Kernel("counts", 0, _prepare, _arrays, _load, _breaks, _makes, _flip)
