"""A scenario's keys and values, with typed access whose errors name the line."""

# ruff: noqa: PTH100, PTH111, PTH112, PTH113 (unlike pathlib, os.path never raises on a path that a user mistyped)

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tuner.errors import InputError
from tuner.space.declare import located
from tuner.space.values import as_number
from tuner.text import similar_file

_TRUTHS = {"1": True, "true": True, "t": True, "yes": True, "0": False, "false": False, "f": False, "no": False}


class Setting(NamedTuple):
    spelling: str
    """The key as the user wrote it."""
    value: str
    where: str


class Settings:
    """Remembers which keys were read, so that the others can be listed as having no effect."""

    def __init__(self, file: Path, entries: dict[str, Setting]) -> None:
        self.file, self.entries = file, entries
        self._read: set[str] = set()

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Puts the key and its line in front of any `InputError`."""
        entry = self.entries.get(key)
        with located(f"{entry.where}: {entry.spelling}" if entry else f"{self.file} does not set {key}"):
            yield

    def peek(self, key: str) -> str:
        """A key's text, without counting it as used."""
        return self.entries[key].value if key in self.entries else ""

    def text(self, key: str, default: str = "") -> str:
        self._read.add(key)
        return self.entries[key].value if key in self.entries else default

    def flag(self, key: str) -> bool:
        text = self.text(key) or "0"
        with self.blame(key):
            if text.lower() not in _TRUTHS:
                raise InputError(f"{text!r} is neither 0 nor 1. Give one of them.")
        return _TRUTHS[text.lower()]

    def number(self, key: str, low: float = 0, high: float = math.inf) -> float | None:
        if not (text := self.text(key)):
            return None
        number = as_number(text)
        with self.blame(key):
            if number is None or not low <= number <= high:
                limits = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
                raise InputError(f"{text!r} is not allowed. Give a plain number {limits}.")
        return number

    def integer(self, key: str, low: float = 0, high: float = math.inf) -> int | None:
        number = self.number(key, low, high)
        with self.blame(key):
            if number is not None and number != int(number):
                raise InputError(f"{number} is not a whole number. Round it.")
        return None if number is None else int(number)

    def existing(self, key: str, base: Path, default: str = "", *, folder: bool = False) -> Path | None:
        """The file or folder that a key names, or None if it is empty."""
        if not (text := self.text(key, default)):
            return None
        path = resolve(text, base)
        with self.blame(key):
            if not (os.path.isdir(path) if folder else os.path.isfile(path)):
                raise InputError(f"there is no {'folder' if folder else 'file'} {path}. {similar_file(path)}")
        return path

    def required(self, key: str, base: Path, default: str = "", *, folder: bool = False) -> Path:
        path = self.existing(key, base, default, folder=folder)
        with self.blame(key):
            if path is None:
                raise InputError(f"a {'folder' if folder else 'file'} is needed here. Name one.")
        return path

    def notes(self) -> tuple[str, ...]:
        unused = [entry.spelling for key, entry in self.entries.items() if key not in self._read]
        return (f"These keys of {self.file.name} have no effect here: {', '.join(unused)}.",) if unused else ()


def resolve(text: str, base: Path) -> Path:
    """An absolute path that keeps symbolic links, since a runner may go by their names."""
    return Path(os.path.abspath(base / os.path.expanduser(text)))
