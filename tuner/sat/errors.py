"""Turns the solvers' errors into the tuner's."""

from collections.abc import Iterator
from contextlib import contextmanager

from solvers.errors import NotDimacsError, SolverInputError
from tuner.errors import InputError
from tuner.instances.folders import Stray


@contextmanager
def as_input_errors(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except NotDimacsError as error:
        raise Stray(f"{prefix}{error}") from None
    except SolverInputError as error:
        raise InputError(f"{prefix}{error}") from None
