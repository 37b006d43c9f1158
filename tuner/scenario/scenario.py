"""What the readers of irace and SMAC scenarios share: the file's keys, and the scenario that they make."""

# ruff: noqa: PTH100, PTH111, PTH112, PTH113 (unlike pathlib, os.path never raises on a path that a user mistyped)

import math
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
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
_WINDOWS_SCRIPTS = {".bat": "Windows batch file", ".cmd": "Windows batch file", ".vbs": "Windows script"}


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
    further_budgets: tuple[str, ...] = ()
    """The tuning ends at whichever budget is used up first."""


class Begun(NamedTuple):
    """How the study began that a scenario is read for."""

    style: str
    instances: Collection[str]
    """The names of those of both splits."""
    format_1: bool
    """Such a study goes on without the keys and rules that had no effect on its stored runs."""


class Setting(NamedTuple):
    spelling: str
    """The key as the user wrote it."""
    value: str
    where: str


class Settings:
    """A scenario's keys with typed access. It remembers which were read, to list the others as having no effect."""

    def __init__(
        self, file: Path, entries: dict[str, Setting], begun: Begun | None, since_format_1: Collection[str]
    ) -> None:
        """`since_format_1` are the keys that have no effect on a study of that format."""
        self.file, self.begun, self.format_1 = file, begun, bool(begun and begun.format_1)
        self.entries = {key: one for key, one in entries.items() if not (self.format_1 and key in since_format_1)}
        self.remarks: list[str] = []
        self._given = entries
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
        if key not in self.entries:
            return default
        self._read.add(key)
        return self.entries[key].value

    def refuse(self, remedies: Mapping[str, str], harmless: Collection[str] = ()) -> None:
        """Refuse these keys, unless their value is empty or, in lower case, one of the `harmless`."""
        for key, remedy in remedies.items():
            if self.text(key).lower() not in ("", *harmless):
                raise self.error(key, f"this is not supported. {remedy}")

    def flag(self, key: str, default: bool = False) -> bool:
        text = self.text(key) or str(default)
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
            remedy = windows_hint(text) or similar_file(path)
            raise self.error(key, f"there is no {'folder' if folder else 'file'} {path}. {remedy}")
        return path

    def required(self, key: str, base: Path, default: str = "", *, folder: bool = False) -> Path:
        path = self.existing(key, base, default, folder=folder)
        if path is None:
            raise self.error(key, f"a {'folder' if folder else 'file'} is needed here. Name one.")
        return path

    def notes(self) -> tuple[str, ...]:
        unused = [entry.spelling for key, entry in self._given.items() if key not in self._read]
        listing = [f"These keys of {self.file.name} have no effect here: {', '.join(unused)}."] if unused else []
        return (*listing, *self.remarks)

    def require_unix(self, key: str, program: Path) -> None:
        """Refuse a program that only Windows can run."""
        kind = _WINDOWS_SCRIPTS.get(program.suffix.lower())
        if kind and not _starts_with(program, b"#!"):
            twins = [program.with_suffix(ending) for ending in ("", ".sh", ".py", ".R")]
            twin = next(filter(os.path.isfile, twins), None)
            remedy = f"Name {twin.name}, which lies beside it" if twin else "Rewrite it as a shell or Python script"
            raise self.error(key, f"{program.name} is a {kind}, which only Windows runs. {remedy}.")
        if _starts_with(program, b"MZ") and not os.access(program, os.X_OK):
            raise self.error(key, f"{program.name} is a Windows program. Build it for this machine.")


def _starts_with(file: Path, mark: bytes) -> bool:
    with suppress(OSError, ValueError), file.open("rb") as stream:
        return stream.read(len(mark)) == mark
    return False


def windows_hint(text: str) -> str:
    """A remedy if a path that was not found is one of Windows."""
    if re.search(r"^[A-Za-z]:[/\\]|\\|\.exe$", text, re.IGNORECASE):
        return "This is a path of Windows. Give the one on this machine, with / between its folders."
    return ""


def resolve(text: str, base: Path) -> Path:
    """An absolute path that keeps symbolic links, since a runner may go by their names."""
    return Path(os.path.abspath(base / os.path.expanduser(text)))
