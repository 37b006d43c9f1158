"""Finds the function that `--function module:name` names."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from tuner.errors import InputError, suggestion


def import_function(reference: str, base: Path) -> Callable[..., object]:
    """Resolve `module:name` or `file.py:name`, looking in `base` first."""
    source, _, name = (part.strip() for part in reference.rpartition(":"))
    if not source or not name:
        raise InputError(f"--function {reference!r} must have the form module:name or file.py:name.")
    found: object = _load(source, base)
    for attribute in name.split("."):
        if not hasattr(found, attribute):
            known = (other for other, value in vars(found).items() if callable(value) and not other.startswith("_"))
            raise InputError(f"--function: {source} has no {attribute!r}. {suggestion(attribute, known)}")
        found = getattr(found, attribute)
    if not callable(found):
        raise InputError(f"--function: {name} in {source} is not a function but of type {type(found).__name__}.")
    return found


def _load(source: str, base: Path) -> ModuleType:
    is_file = source.endswith(".py") or "/" in source
    path = base / Path(source if is_file else f"{source}.py").expanduser()
    if is_file and not path.is_file():
        nearby = (file.name for file in path.parent.glob("*.py"))
        raise InputError(f"--function: there is no file {path}. {suggestion(path.name, nearby)}")
    for folder in (str(base), str(path.parent)):
        if folder not in sys.path:
            sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        return _load_file(path.resolve()) if path.is_file() else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            hint = suggestion(source, (file.stem for file in base.glob("*.py")))
            raise InputError(f"--function: no module {source!r} is installed or in {base}. {hint}") from None
        raise InputError(f"--function: importing {source} failed{_place(error)}: {_cause(error)}") from None


def _load_file(path: Path) -> ModuleType:
    """Import a file under its own name, or under a private one if that is taken, as for a user's `solvers.py`."""
    private_name = f"{path.stem}_{sha256(bytes(path)).hexdigest()[:8]}"
    name = path.stem if "." not in path.stem else private_name
    if name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(path):
        name = private_name
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _place(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f" at {error.filename}, line {error.lineno}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    return f" at {frames[0].filename}, line {frames[0].lineno}" if frames else ""


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return 'it exits when imported. Put its script part under `if __name__ == "__main__":`.'
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
