"""The result of a study."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.runs import Configuration
from tuner.text import read_text

FORMAT = 1


class Result:
    """The content of a tuned.json, named by itself or by its folder."""

    path: Path
    """The folder."""
    data: dict[str, Any]
    """All of the file."""

    def __init__(self, path: str | PathLike[str]) -> None:
        file = Path(path) / "tuned.json" if Path(path).is_dir() else Path(path)
        self.path = file.resolve().parent
        try:
            self.data = json.loads(read_text(file))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file}, line {error.lineno}: {error.msg}. Name a tuned.json that a study wrote."
            ) from None
        except RecursionError:
            self.data = {}
        if not isinstance(self.data, dict) or not isinstance(self.data.get("params"), dict):
            raise InputError(f"{file} holds no `params`. Name a tuned.json that a study wrote.")
        if (found := self.data.get("format", FORMAT)) != FORMAT:
            raise InputError(f"{file} has format {found!r}, and this tuner reads {FORMAT}. Upgrade the tuner.")

    @property
    def params(self) -> Configuration:
        """The winner of the training runs."""
        return dict(self.data["params"])

    @property
    def verdict(self) -> str:
        """`better`, `same` or `worse` than the default on the test split, or `unvalidated`."""
        return str(self.data.get("verdict", "unvalidated"))

    @property
    def validation(self) -> dict[str, Any] | None:
        return self.data.get("validation")

    @property
    def spent(self) -> dict[str, Any]:
        return dict(self.data.get("spent", {}))

    def __repr__(self) -> str:
        return f"Result({str(self.path)!r}, verdict={self.verdict!r}, params={self.params})"
