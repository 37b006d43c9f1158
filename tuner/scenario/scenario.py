"""What the readers of irace and SMAC scenarios share: the file's keys, and the scenario that they make."""

# ruff: noqa: PTH100, PTH111, PTH112, PTH113 (unlike pathlib, os.path never raises on a path that a user mistyped)

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tuner.costs import Cost
from tuner.errors import InputError
from tuner.runs import Configuration, Instance
from tuner.space import Space
from tuner.space.values import as_number
from tuner.targets.runner import RunnerSpec
from tuner.text import similar_file

_TRUTHS = {"1": True, "true": True, "t": True, "yes": True, "0": False, "false": False, "f": False, "no": False}


@dataclass(frozen=True)
class Scenario:
    """What a scenario file asks for, in the tuner's own terms. None stands for whatever it leaves open."""

    space: Space
    runner: RunnerSpec
    train: list[Instance]
    test: list[Instance]
    """Empty where the file names no test instances."""
    initial: list[Configuration]
    cost: Cost
    budget: str | None
    """`5000runs`, `3600s` of wall clock, or `3600cpu` for the sum of the seconds that runs report."""
    deterministic: bool = False
    seed: int | None = None
    jobs: int | None = None
    confidence: float | None = None
    first_test: int | None = None
    notes: tuple[str, ...] = ()
    """Sentences for the user, about what has no effect here or was left out."""


class Setting(NamedTuple):
    spelling: str
    """The key as the user wrote it."""
    value: str
    where: str


class Settings:
    """A scenario's keys with typed access. It remembers which were read, to list the others as having no effect."""

    def __init__(self, file: Path, entries: dict[str, Setting]) -> None:
        self.file, self.entries = file, entries
        self._read: set[str] = set()

    def place(self, key: str) -> str:
        """The key and its line, for messages."""
        entry = self.entries.get(key)
        return f"{entry.where}: {entry.spelling}" if entry else f"{self.file} does not set {key}"

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.place(key)}: {message}")

    def peek(self, key: str) -> str:
        """A key's text, without counting it as used."""
        return self.entries[key].value if key in self.entries else ""

    def text(self, key: str, default: str = "") -> str:
        self._read.add(key)
        return self.entries[key].value if key in self.entries else default

    def flag(self, key: str) -> bool:
        text = self.text(key) or "0"
        if text.lower() not in _TRUTHS:
            raise self.error(key, f"{text!r} is neither 0 nor 1. Give one of them.")
        return _TRUTHS[text.lower()]

    def number(self, key: str, low: float = 0, high: float = math.inf) -> float | None:
        if not (text := self.text(key)):
            return None
        number = as_number(text)
        if number is None or not low <= number <= high:
            limits = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
            raise self.error(key, f"{text!r} is not allowed. Give a plain number {limits}.")
        return number

    def integer(self, key: str, low: float = 0, high: float = math.inf) -> int | None:
        number = self.number(key, low, high)
        if number is not None and number != int(number):
            raise self.error(key, f"{number} is not a whole number. Round it.")
        return None if number is None else int(number)

    def existing(self, key: str, base: Path, default: str = "", *, folder: bool = False) -> Path | None:
        """The file or folder that a key names, or None if it is empty."""
        if not (text := self.text(key, default)):
            return None
        path = resolve(text, base)
        if not (os.path.isdir(path) if folder else os.path.isfile(path)):
            raise self.error(key, f"there is no {'folder' if folder else 'file'} {path}. {similar_file(path)}")
        return path

    def required(self, key: str, base: Path, default: str = "", *, folder: bool = False) -> Path:
        path = self.existing(key, base, default, folder=folder)
        if path is None:
            raise self.error(key, f"a {'folder' if folder else 'file'} is needed here. Name one.")
        return path

    def notes(self) -> tuple[str, ...]:
        unused = [entry.spelling for key, entry in self.entries.items() if key not in self._read]
        return (f"These keys of {self.file.name} have no effect here: {', '.join(unused)}.",) if unused else ()


def resolve(text: str, base: Path) -> Path:
    """An absolute path that keeps symbolic links, since a runner may go by their names."""
    return Path(os.path.abspath(base / os.path.expanduser(text)))
