"""The recorded live runs: one compressed CSV for each problem, in the order in which they ran."""

import csv
import json
import lzma
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from tuner.runs import Configuration

RECORDED = Path(__file__).parent / "recorded"


class Record(NamedTuple):
    source: str
    """Why it was run. `record.py` lists the sources."""
    instance: int
    seed: int
    microseconds: int
    answer: int | None
    work: int
    failed: bool
    changes: Configuration


def read(name: str, folder: Path = RECORDED) -> list[Record]:
    path = folder / f"{name}.csv.xz"
    if not path.exists():
        return []
    with lzma.open(path, "rt", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [Record(row[0], *json.loads(f"[{','.join(row[1:])}]")) for row in rows]


def write(name: str, records: Iterable[Record], folder: Path = RECORDED) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{name}.draft"
    with lzma.open(draft, "wt", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Record._fields)
        for source, *fields in records:
            writer.writerow([source, *(json.dumps(field, separators=(",", ":")) for field in fields)])
    draft.replace(folder / f"{name}.csv.xz")
