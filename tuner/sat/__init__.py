"""The adapter for the built-in solvers: the only part of the tuner that imports `solvers`."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from tuner.errors import InputError
from tuner.instances.folders import NoInstanceError

_found = find_spec("solvers")
if _found and _found.origin and not Path(_found.origin).with_name("catalog.py").is_file():
    raise InputError(
        f"{_found.origin} hides the built-in solvers, whose package is also named `solvers`. Rename it, or use the "
        "`tuner` command, which does not import from the current folder."
    )


@contextmanager
def as_input_errors(prefix: str = "") -> Iterator[None]:
    """Turns the solvers' errors into the tuner's."""
    from solvers.errors import NotDimacsError, SolverInputError

    try:
        yield
    except SolverInputError as error:
        kind = NoInstanceError if isinstance(error, NotDimacsError) else InputError
        raise kind(f"{prefix}{error}") from None
