"""The result of a study."""

import json
import math
import os
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.errors import InputError
from tuner.runs import Configuration, Measure
from tuner.text import read_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Result:
    """The content of a tuned.json, named by itself or by its folder."""

    path: Path
    """The folder."""
    data: dict[str, Any]
    """All of the file."""

    def __init__(self, path: str | PathLike[str]) -> None:
        file = Path(path).expanduser()
        if os.path.isdir(file):  # noqa: PTH112 - Path.is_dir raises for a name that is too long
            file /= "tuned.json"
            if not file.exists() and file.with_name("study.toml").exists():
                raise InputError(f"{path} has no result yet. Let it finish, or continue it with `tuner race {path}`.")
        self.path = file.resolve().parent
        try:
            self.data = json.loads(read_text(file))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file}, line {error.lineno}: {error.msg}. Name a tuned.json that a study wrote."
            ) from None
        except InputError:
            raise
        except (RecursionError, ValueError):  # too deeply nested, or a number of thousands of digits
            self.data = {}
        if not isinstance(self.data, dict) or not isinstance(self.data.get("params"), dict):
            raise InputError(f"{file} holds no `params`. Name a tuned.json that a study wrote.")
        if (found := self.data.get("format", FORMAT)) != FORMAT:
            remedy = "Upgrade the tuner" if isinstance(found, int) and found > FORMAT else "Restore the file"
            raise InputError(f"{file} has format {found!r}, and this tuner reads the number {FORMAT}. {remedy}.")
        default = self.data.get("default", {"params": {}})
        if not (_is_configuration(self.data["params"]) and isinstance(default, dict)) or not _is_configuration(
            default.get("params")
        ):
            raise InputError(f"{file}: every value under `params` must be a number, a text, true or false.")

    @property
    def params(self) -> Configuration:
        """The winner of the training runs."""
        return dict(self.data["params"])

    @property
    def default(self) -> Configuration:
        """The configuration that it had to beat."""
        return dict(self.data.get("default", {}).get("params", {}))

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

    @property
    def runs(self) -> "pd.DataFrame":
        """Every run in the folder's study.db, a row each. It is read anew each time."""
        from tuner.store.reader import Reader
        from tuner.store.run_table import RunTable

        with Reader(self.path / "study.db") as store:
            return RunTable(store).frame()

    def __repr__(self) -> str:
        return f"Result({str(self.path)!r}, verdict={self.verdict!r}, params={self.params})"


def measure_in(result: Result) -> Measure | None:
    """How its runs were scored, where the file says so."""
    match result.data.get("objective"):
        case {
            "cost": "steps" | "time" | "quality" as cost,
            "cutoff": None | int() | float() as cutoff,
            "unit": "steps" | "seconds" as unit,
            "par": int() | float() as par,
            "maximize": bool(maximize),
        }:
            return Measure(cost, cutoff or math.inf, unit, par, maximize)
    return None


def _is_configuration(params: object) -> bool:
    return isinstance(params, dict) and all(
        isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)) for value in params.values()
    )
