"""A formula in the form that kernels search: built once, and shared by all its runs."""

import numpy as np

from solvers.engine.run import Run
from solvers.formula import Formula
from solvers.native.bits import opaque, prefetch
from solvers.native.parts import Part


class Layout:
    """`template` is a run with only the formula filled in; every run starts as a copy of it."""

    def __init__(self, formula: Formula) -> None:
        run = self.template = Run(variables=formula.variables, read_clauses=formula.clauses)
        run.point("read_literals", formula.literals)
        run.point("read_offsets", formula.offsets)
        run.allocate(
            clause_starts=formula.clauses + 1,
            literals=len(formula.literals),
            occurrence_starts=2 * formula.variables + 4,
            occurrences=len(formula.literals),
        )
        self.nbytes = run.nbytes
        marks = Run()
        marks.allocate(truth=2 * formula.variables + 2)
        self.size = _simplify(run, marks)
        _index(run, self.size)

        self.variables, self.clauses, self.longest = run.variables, run.clauses, run.longest
        self.is_3sat = self.longest == 3 and self.size == 3 * self.clauses
        degrees = np.diff(run.view("occurrence_starts", 2 * run.variables + 3)).astype(np.int64)
        self.max_degree = int(degrees.max())
        both = degrees[0::2] + degrees[1::2]
        self.flip_degree = int((both * both).sum()) / max(self.size, 1)
        """How many clauses hold the variable of a random literal: about as many as a flip visits."""


def layout_of(formula: Formula) -> Layout:
    return formula.derived("layout", lambda: Layout(formula))


@Part
def _simplify(run: Run, marks: Run) -> int:
    """Copy the clauses, dropping tautologies and repeats. Returns the number of literals kept."""
    seen, size, clauses = marks.truth, 0, 0
    for clause in range(run.read_clauses):
        first, tautology = size, 0
        for at in range(run.read_offsets[clause], run.read_offsets[clause + 1]):
            signed = run.read_literals[at]
            literal = 2 * abs(signed) + (signed < 0)
            tautology |= seen[literal ^ 1]
            if not seen[literal]:
                seen[literal] = 1
                run.literals[size] = literal
                size += 1
        for at in range(first, size):
            seen[run.literals[opaque(at)]] = 0
        if tautology:
            size = first
        else:
            clauses += 1
            run.clause_starts[clauses] = size
            run.longest = max(run.longest, size - first)
    run.clauses = clauses
    return size


@Part
def _index(run: Run, size: int) -> int:
    """A counting sort of the occurrences by literal. While it runs, `starts[literal + 1]` is the literal's cursor."""
    starts, literals = run.occurrence_starts, run.literals
    for at in range(size):
        starts[literals[opaque(at)] + 2] += 1
    for literal in range(2, 2 * run.variables + 4):
        starts[literal] += starts[opaque(literal - 1)]
    for clause in range(run.clauses):
        for at in range(run.clause_starts[clause], run.clause_starts[clause + 1]):
            prefetch(starts, literals[at + 48] + 1)
            prefetch(run.occurrences, starts[literals[at + 24] + 1])
            cursor = literals[opaque(at)] + 1
            run.occurrences[starts[cursor]] = clause
            starts[cursor] += 1
    return 0
