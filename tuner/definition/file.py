"""study.toml. A relative path in it starts at the study's folder, so that the folder can move."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from tuner.bundled import bundled
from tuner.definition.options import FORMAT, Definition, define
from tuner.files import write_atomically
from tuner.text import read_text, read_toml

PATHS = ("space", "initial", "instances", "test", "scenario", "workdir")


def read_definition(path: Path) -> Definition:
    options, lines = read_toml(path), read_text(path).split("\n")

    def where(option: str) -> str:
        start = re.compile(rf"""\s*\[*\s*["']?{re.escape(option)}["']?\s*[=.\]]""")
        found = (number for number, line in enumerate(lines, 1) if start.match(line))
        return f"{path}, line {number}: " if (number := next(found, 0)) else f"{path}: "

    return define(options, where)


def write_definition(path: Path, definition: Definition) -> None:
    """Change only what differs, so that the user's comments and order stay."""
    exists = path.is_file()
    document = tomlkit.parse(read_text(path)) if exists else tomlkit.document()
    old = read_definition(path).given() if exists else {}
    new = {name: _storable(value) for name, value in definition.given().items()}
    if exists and old == new:
        return
    document["format"] = FORMAT
    for name in old.keys() - new.keys():
        del document[name]
    for name, value in sorted(new.items(), key=lambda item: isinstance(item[1], dict)):
        if old.get(name) != value:
            document[name] = value
    write_atomically(path, tomlkit.dumps(document))


def _storable(value: object) -> object:
    """A function's instances can be any objects. The file then shows their text, and only Python can continue."""
    if not isinstance(value, list):
        return value
    return [
        v if type(v) in (str, int, float) else os.fspath(v) if isinstance(v, os.PathLike) else repr(v) for v in value
    ]


def rebased(options: Mapping[str, Any], folder: Path | None, labels: bool) -> dict[str, Any]:
    """Options whose paths start at the working directory, as study.toml must hold them.

    `labels` says that a list of instances is for a function, which gets its entries as they are.
    """

    def moved(text: str | os.PathLike[str]) -> str:
        path = Path(os.path.abspath(os.path.expanduser(text)))  # noqa: PTH100, PTH111 - links stay as the user wrote them
        inside = folder and Path(os.path.abspath(folder))  # noqa: PTH100
        return (
            f"./{path.relative_to(inside)}".removesuffix("/.") if inside and path.is_relative_to(inside) else str(path)
        )

    result = dict(options)
    for name in PATHS:
        value = options.get(name)
        names = bundled("spaces") if name == "space" else bundled("instances") if name in ("instances", "test") else {}
        if isinstance(value, os.PathLike):
            result[name] = moved(value)
        elif isinstance(value, str):
            # A word that is no file may be a mistyped name, and should be reported as the user wrote it.
            as_typed = not value or value in names or (names and not os.path.lexists(value) and value.isalnum())
            result[name] = value if as_typed else moved(value)
        elif isinstance(value, list | tuple) and not labels:
            result[name] = [moved(v) if isinstance(v, str | os.PathLike) and os.path.lexists(v) else v for v in value]
    return result
