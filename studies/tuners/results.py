"""The result files: one CSV for each scenario and tuner, one row for each budget and repeat."""

import csv
from pathlib import Path
from typing import NamedTuple, get_type_hints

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


def read(folder: Path) -> list[Row]:
    rows = []
    types = get_type_hints(Row)
    for path in sorted(folder.glob("*/*.csv")):
        with path.open(newline="") as file:
            reader = csv.DictReader(file, restval=None)
            try:
                rows += [Row(**{name: kind(record[name]) for name, kind in types.items()}) for record in reader]
            except (KeyError, TypeError, ValueError):
                raise ValueError(f"{path}:{reader.line_num}: not a result. Delete the line to run it again.") from None
    return rows


def append(folder: Path, row: Row) -> None:
    path = folder / row.scenario / f"{row.tuner}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([row] if file.tell() else [Row._fields, row])
