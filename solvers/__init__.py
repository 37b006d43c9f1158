"""Local-search SAT solvers."""

import importlib
from typing import TYPE_CHECKING, Any

from solvers.errors import SolverInputError

if TYPE_CHECKING:
    from solvers.dimacs import read_dimacs, write_dimacs
    from solvers.formula import Formula
    from solvers.search import Answer, Search
    from solvers.solver import Solver, load

__all__ = ["Answer", "Formula", "Search", "Solver", "SolverInputError", "load", "read_dimacs", "write_dimacs"]

# Imported on first use, so that reading the catalog does not load numba.
_HOMES = {
    "Answer": "search",
    "Formula": "formula",
    "Search": "search",
    "Solver": "solver",
    "load": "solver",
    "read_dimacs": "dimacs",
    "write_dimacs": "dimacs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"solvers.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
