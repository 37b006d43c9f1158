"""Writes a study. Every run is a transaction of its own, so a killed process loses only the runs under way."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from tuner.runs import Instance, Outcome, Request
from tuner.search.records import Ending, Plan
from tuner.store.reader import Reader
from tuner.store.schema import OUTCOME, REQUEST, explain, explained

MOST_DETAILS = 1000
"""Later failures keep only their cause, so that a target that often crashes cannot fill the disk."""

_INSERT = f"INSERT INTO runs ({REQUEST}, {OUTCOME}, counted) VALUES ({', '.join('?' * 13)})"


class Writer(Reader):
    _creates = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.query("PRAGMA synchronous = NORMAL")  # in WAL mode a power cut then loses runs, but never the file
        self.query("PRAGMA wal_autocheckpoint = 0")  # see `flush`
        self._details = 0
        self._ended = {ending.number for ending in self.endings()}

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                yield self._connection
                self._connection.execute("COMMIT")
            except sqlite3.Error as error:
                raise explain(self.path, error) from error
            finally:
                if self._connection.in_transaction:
                    with suppress(sqlite3.Error):
                        self._connection.execute("ROLLBACK")

    def flush(self) -> None:
        """Force the runs so far onto the disk. Call it every few seconds."""
        self.query("PRAGMA wal_checkpoint(PASSIVE)")

    def set_fact(self, name: str, value: object) -> None:
        self.query("INSERT OR REPLACE INTO facts VALUES (?, ?)", name, json.dumps(value))

    def begin(self, facts: Mapping[str, object], train: Sequence[Instance], test: Sequence[Instance]) -> None:
        """Start afresh, with nothing but these."""
        with self._transaction() as connection:
            for table in ("facts", "instances", "configurations", "races", "runs"):
                connection.execute(f"DELETE FROM {table}")
            for name, value in facts.items():
                self.set_fact(name, value)
            for split, instances in ("train", train), ("test", test):
                rows = [(split, n, _storable(i.name), _storable(i.key)) for n, i in enumerate(instances)]
                connection.executemany("INSERT INTO instances VALUES (?, ?, ?, ?)", rows)
            self._ended.clear()

    def rename_instances(self, train: Sequence[Instance], test: Sequence[Instance]) -> None:
        """Instances are known by their content, so their names can change."""
        with self._transaction() as connection:
            for split, instances in ("train", train), ("test", test):
                rows = [(_storable(instance.name), split, number) for number, instance in enumerate(instances)]
                connection.executemany("UPDATE instances SET name = ? WHERE split = ? AND number = ?", rows)

    def add_run(self, request: Request, outcome: Outcome) -> None:
        status, cost, seconds, steps, answer, detail, wall = outcome
        if detail:
            self._details += 1
            detail = _storable(detail if self._details <= MOST_DETAILS else detail.partition("\n")[0])
        with self._lock:
            row = (*request, int(status), cost, seconds, steps, answer, detail, wall, request.race not in self._ended)
            try:
                self._connection.execute(_INSERT, row)
            except sqlite3.Error as error:
                raise explain(self.path, error) from error

    def add_configurations(self, texts: Sequence[str]) -> None:
        """Store those at the end of the list that are new."""
        stored = self.query("SELECT coalesce(max(number) + 1, 0) FROM configurations")[0][0]
        with self._lock, explained(self.path):
            self._connection.executemany("INSERT INTO configurations VALUES (?, ?)", enumerate(texts[stored:], stored))

    def add_plan(self, plan: Plan, configurations: Sequence[str], estimate: Mapping[str, object] | None) -> None:
        """Together, since a search that knew the configurations but not the plan would propose others."""
        values = plan.number, json.dumps(vars(plan)), estimate and json.dumps(estimate)
        with self._transaction() as connection:
            self.add_configurations(configurations)
            connection.execute("INSERT INTO races VALUES (?, ?, ?, NULL)", values)

    def end_race(self, plan: Plan, ending: Ending, counted: Collection[Request]) -> None:
        """The plan's blocks are no longer needed: the runs tell which of them were used."""
        values = json.dumps(vars(plan) | {"blocks": []}), json.dumps(vars(ending)), plan.number
        with self._transaction() as connection:
            connection.execute("UPDATE races SET plan = ?, ending = ? WHERE number = ?", values)
            self.count_only(plan.number, counted)
            self._ended.add(plan.number)

    def count_only(self, race: int, counted: Collection[Request]) -> None:
        """Mark the runs that workers did ahead of time and nobody then asked for."""
        asked = set(counted)
        rows = self.query(f"SELECT id, {REQUEST} FROM runs WHERE race = ?", race)
        spare = json.dumps([row[0] for row in rows if row[1:] not in asked])
        self.query("UPDATE runs SET counted = 0 WHERE id IN (SELECT value FROM json_each(?))", spare)


def _storable(text: str) -> str:
    """A file name that is not valid Unicode reaches Python with lone surrogates, which SQLite refuses."""
    return text.encode(errors="backslashreplace").decode()
