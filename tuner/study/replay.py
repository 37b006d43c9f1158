"""Stored runs, as a search that goes on needs them."""

from collections.abc import Iterator

import numpy as np

from tuner.runs import Outcome, Request, Status
from tuner.search.budget import Budget
from tuner.search.evidence import Table
from tuner.search.records import RUN, Ending
from tuner.store.reader import Reader
from tuner.store.schema import OUTCOME, REQUEST

LATEST = 2000


def ended_races(store: Reader, budget: Budget) -> Iterator[tuple[Ending, Table]]:
    """One race at a time, so that memory does not grow with the study."""
    answer = "CASE answer WHEN 'sat' THEN 1 WHEN 'unsat' THEN -1 ELSE 0 END"
    columns = f"configuration, instance, seed, status, cost, {answer}, {_price(budget)}"
    least = budget.price(Outcome(Status.SOLVED, 0.0, 0.0))
    for ending in store.endings():
        rows = store.query(f"SELECT {columns} FROM runs WHERE race = ?2 AND counted", least, ending.number)
        yield ending, np.array(rows, RUN)


def _price(budget: Budget) -> str:
    """`Budget.price` in SQL, where ?1 is that of an empty run. A million calls in Python would take many seconds."""
    return {
        "runs": "?1",
        "steps": "max(1.0, cost)" if budget.counts_cost else "CASE steps WHEN 0 THEN ?1 ELSE max(1.0, steps) END",
        "cpu": "max(?1, cost)" if budget.counts_cost else "max(?1, seconds)",
        "wall": "wall + ?1",
    }[budget.unit]


def latest_runs(store: Reader) -> Iterator[tuple[Request, Outcome]]:
    for row in store.query(f"SELECT {REQUEST}, {OUTCOME} FROM runs WHERE +race > 0 ORDER BY id DESC LIMIT ?", LATEST):
        yield Request._make(row[:5]), Outcome(Status(row[5]), *row[6:])
