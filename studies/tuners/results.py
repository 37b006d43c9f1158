"""The result files: one CSV for each scenario and tuner, one row for each budget and repeat."""

import csv
from pathlib import Path
from typing import NamedTuple, TypeVar, get_type_hints

RESULTS = Path(__file__).parent / "results"


class Row(NamedTuple):
    scenario: str
    tuner: str
    budget: int
    repeat: int
    par10: float
    noise: float
    steps: int
    runs: int
    params: str
    """As JSON."""
    note: str = ""


AnyRow = TypeVar("AnyRow", bound=NamedTuple)
"""A named tuple that starts with the scenario and the tuner."""


def read(folder: Path, shape: type[AnyRow]) -> list[AnyRow]:
    rows = []
    types = get_type_hints(shape)
    for path in sorted(folder.glob("*/*.csv")):
        with path.open(newline="") as file:
            reader = csv.DictReader(file, restval=None)
            try:
                rows += [shape._make(kind(record[name]) for name, kind in types.items()) for record in reader]
            except (KeyError, TypeError, ValueError):
                raise ValueError(f"{path}:{reader.line_num}: not a result. Delete the line to run it again.") from None
    return rows


def append(folder: Path, row: NamedTuple) -> None:
    path = folder / str(row[0]) / f"{row[1]}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([row] if file.tell() else [row._fields, row])
