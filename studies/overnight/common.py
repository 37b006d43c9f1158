"""What the measurements share."""

import json
import sqlite3
import subprocess
import sys
from collections.abc import Mapping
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


def publish(rows: list[Mapping[str, object]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines))
