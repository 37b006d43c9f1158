"""Writes DIMACS CNF in the plainest form: comments, the header, and a clause a line."""

import os
from pathlib import Path

import numpy as np

from solvers.formula import Formula

_CLAUSES_AT_ONCE = 1 << 15


def write_dimacs(formula: Formula, path: str | os.PathLike[str], *, comment: str = "") -> None:
    """Write the formula, replacing any file at `path`. The bytes are the same on every system."""
    with Path(path).open("wb") as file:
        file.writelines(f"c {line}\n".encode() for line in comment.splitlines())
        file.write(b"p cnf %d %d\n" % (formula.variables, formula.clauses))
        for first in range(0, formula.clauses, _CLAUSES_AT_ONCE):
            offsets = formula.offsets[first : first + _CLAUSES_AT_ONCE + 1]
            lengths = np.diff(offsets).tolist()
            line_for = {length: b"%d " * length + b"0\n" for length in set(lengths)}
            layout = b"".join(map(line_for.__getitem__, lengths))
            file.write(layout % tuple(formula.literals[offsets[0] : offsets[-1]].tolist()))
