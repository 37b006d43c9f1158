"""DIMACS CNF files."""

from solvers.dimacs.reader import read_dimacs
from solvers.dimacs.writer import write_dimacs

__all__ = ["read_dimacs", "write_dimacs"]
