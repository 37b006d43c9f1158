"""The live file, its predecessor and its history."""

import json
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.files import locked, write_atomically
from tuner.result import Result
from tuner.runs import Configuration
from tuner.space.declare import located


class LiveFile:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.path = Path(os.path.abspath(setup.base / Path(setup.definition.promote or "").expanduser()))  # noqa: PTH100
        self.previous = self.path.with_name(f"{self.path.stem}.previous{self.path.suffix}")
        self._history = self.path.with_name(f"{self.path.stem}.history.jsonl")

    def require_writable(self) -> None:
        """In the evening, rather than in the morning."""
        folder = Path(os.path.realpath(self.path)).parent
        if self.path.is_dir():
            raise InputError(f"--promote: {self.path} is a folder. Name a file, such as best.json.")
        if self.path.name == "tuned.json" and (self.path.with_name("study.toml").exists()):
            raise InputError(f"--promote: {self.path} is a study's own result. Copy it, and name the copy.")
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"--promote: cannot write in {folder}. Make that folder, or name another file.")

    def read(self) -> Configuration | None:
        """Exactly the file's values, whatever is fixed. A parameter that it lacks takes its default."""
        if not self.path.exists():
            return None
        result, setup = Result(self.path), self._setup
        if (solver := result.data.get("solver")) and solver != setup.solver:
            raise InputError(
                f"--promote: {self.path} is for the solver {solver}, unlike this study. Name another file."
            )
        free = replace(setup.space, fixed=())
        with located(f"--promote: {self.path} does not fit the space {free.name}"):
            filled = free.closest(result.params, lambda _: setup.initial[0])
            return free.validate(filled | result.params, drop_inactive=True)

    def decision(self) -> dict[str, Any]:
        """The one that put the present content there, if the tuner did."""
        promotion = Result(self.path).data.get("promotion") if self.path.exists() else None
        return promotion if isinstance(promotion, dict) else {}

    def locked(self) -> AbstractContextManager[None]:
        lock = self.path.with_name(f".{self.path.name}.lock")
        return locked(lock, 30, f"another process keeps {self.path} locked. Continue this study once it has ended.")

    def replace(self, content: Mapping[str, Any]) -> None:
        """The predecessor is copied, not moved, so that the file is never absent."""
        if self.path.exists():
            write_atomically(self.previous, self.path.read_bytes())
        write_atomically(self.path, json.dumps(content, indent=2, allow_nan=False) + "\n")

    def history(self) -> list[dict[str, Any]]:
        """The decisions so far, the oldest first. A line that someone has spoiled is passed over."""
        entries = []
        for line in self._lines():
            with suppress(ValueError):
                entry = json.loads(line)
                if isinstance(entry, dict) and isinstance(entry.get("challenger"), dict):
                    entries.append(entry)
        return entries

    def record(self, entry: Mapping[str, Any]) -> None:
        if all((earlier.get("id"), earlier.get("live")) != (entry["id"], entry["live"]) for earlier in self.history()):
            write_atomically(self._history, b"\n".join([*self._lines(), json.dumps(entry).encode(), b""]))

    def _lines(self) -> list[bytes]:
        return self._history.read_bytes().splitlines() if self._history.is_file() else []
