"""What the measurements share."""

import json
import sqlite3
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
MODEL = ["--space", str(HERE / "space.toml"), "--instances", str(HERE / "labels.txt"), "--cutoff", "1e6"]


def start(*arguments: object) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "tuner", "race", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def result_of(process: "subprocess.Popen[bytes]", study: Path) -> dict[str, Any]:
    if process.wait():
        raise SystemExit(f"{process.args!r} exited with {process.returncode}")
    return dict(json.loads((study / "tuned.json").read_text()))


def query(study: Path, sql: str) -> list[Any]:
    with closing(sqlite3.connect(study / "study.db")) as connection:
        return connection.execute(sql).fetchall()


def publish(rows: Iterable[Mapping[str, object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    for number, row in enumerate(rows):
        for line in [*([list(row), ["---"] * len(row)] if not number else []), map(str, row.values())]:
            print(f"| {' | '.join(line)} |", flush=True)
