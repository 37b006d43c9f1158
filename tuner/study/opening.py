"""Finds or makes the folder of a study, and merges new options into its definition."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.definition.file import read_definition, rebased
from tuner.definition.options import define
from tuner.definition.setup import Function, Setup, resolve
from tuner.errors import InputError
from tuner.study.folder import Folder


def open_study(
    study: str | Path | None, out: str | Path | None, options: Mapping[str, Any]
) -> tuple[Folder | None, Setup]:
    """Options that are None are not given. Nothing is written, so bad input leaves nothing behind."""
    if study is not None and out is not None:
        raise InputError(
            "a study stays in its own folder. Leave out `--out`, or copy its study.toml to the new folder."
        )
    folder = Folder.of(study) if study is not None else Folder(Path(out).expanduser()) if out is not None else None
    stored = read_definition(folder.definition).given() if folder and folder.definition.is_file() else {}
    given = {name: value for name, value in options.items() if value is not None}

    function: Function | None = given["function"] if callable(given.get("function")) else None
    if function:
        named: Any = function if hasattr(function, "__qualname__") else getattr(function, "func", type(function))
        given["function"] = f"{named.__module__}:{getattr(named, '__qualname__', 'function')}"
    if not stored and given.keys() & {"command", "function"}:
        given.setdefault("workdir", Path.cwd())

    base = folder.path if folder and folder.path.is_dir() else None
    # Without a folder yet, no input lies inside it, and all paths become absolute.
    given = rebased(given, base, labels="function" in stored | given)
    return folder, resolve(define(stored | given), (base or Path.cwd()).resolve(), function)
