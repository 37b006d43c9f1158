"""The built-in solvers as users name them, and one target that runs them all."""

from collections.abc import Mapping

from solvers import catalog
from solvers.solver import Solver, load
from tuner.runs import Configuration
from tuner.sat.errors import as_input_errors

ANY_SOLVER = "sls"
"""Runs whichever solver its parameter `solver` names, so that all of them share the loaded formulas."""


def is_solver(name: str) -> bool:
    return name in catalog.SOLVERS


def named_solver(name_or_path: str, settings: Mapping[str, str]) -> tuple[str, Configuration]:
    """The solver and parameters of anything that `solvers.load` takes, changed by settings that are still text."""
    with as_input_errors():
        solver = load(name_or_path)
        changes = {name: catalog.parse(solver.name, name, text) for name, text in settings.items()}
        return solver.name, dict(Solver(solver.name, {**solver.params, **changes}).params)


def for_any_solver(solver: str, params: Configuration) -> Configuration:
    with as_input_errors():
        return {"solver": catalog.resolve(solver, 3, catalog.check(solver, params))[0], **params}
