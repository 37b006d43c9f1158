"""Reads a study, also one that another process is writing."""

import json
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from tuner.runs import Outcome, Request, Status
from tuner.search.records import Block, Drop, Ending, Plan
from tuner.store.schema import OUTCOME, REQUEST, connect, explained

_STATUSES = tuple(Status)


class Reader:
    _creates = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection = connect(path, create=self._creates)
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._connection.close()

    def query(self, sql: str, *values: object) -> list[Any]:
        with self._lock, explained(self.path):
            return self._connection.execute(sql, values).fetchall()

    def fact(self, name: str, otherwise: Any = None) -> Any:
        rows = self.query("SELECT value FROM facts WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else otherwise

    def instances(self, split: str) -> list[tuple[str, str]]:
        """The names and keys in `train` or `test`, by number."""
        return self.query("SELECT name, key FROM instances WHERE split = ? ORDER BY number", split)

    def configurations(self) -> list[str]:
        """As JSON text, by number."""
        return [text for (text,) in self.query("SELECT params FROM configurations ORDER BY number")]

    def open_plans(self) -> list[Plan]:
        plans = [json.loads(text) for (text,) in self.query("SELECT plan FROM races WHERE ending IS NULL")]
        return [
            Plan(**plan | {"candidates": tuple(plan["candidates"]), "blocks": tuple(Block(*b) for b in plan["blocks"])})
            for plan in plans
        ]

    def endings(self) -> list[Ending]:
        rows = self.query("SELECT ending FROM races WHERE ending IS NOT NULL ORDER BY number")
        return [
            Ending(**end | {"survivors": tuple(end["survivors"]), "drops": tuple(Drop(*d) for d in end["drops"])})
            for end in (json.loads(text) for (text,) in rows)
        ]

    def runs(self, race: int) -> Iterator[tuple[Request, Outcome]]:
        """The counted runs of a race that has ended; all the runs of one that has not."""
        for row in self.query(f"SELECT {REQUEST}, {OUTCOME} FROM runs WHERE race = ? AND counted", race):
            yield Request._make(row[:5]), Outcome(_STATUSES[row[5]], *row[6:])

    def outcomes(self, races: Sequence[int]) -> dict[Request, Outcome]:
        return {request: outcome for race in races for request, outcome in self.runs(race)}
