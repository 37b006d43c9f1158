"""Stored runs, as a search that goes on needs them."""

from collections.abc import Iterator

import numpy as np

from tuner.runs import Outcome, Request, Status
from tuner.search.budget import Budget
from tuner.search.evidence import Table
from tuner.search.records import RUN, Ending, as_row
from tuner.store.reader import Reader
from tuner.store.schema import OUTCOME, REQUEST

LATEST = 2000


def ended_races(store: Reader, budget: Budget) -> Iterator[tuple[Ending, Table]]:
    """One race at a time, so that memory does not grow with the study."""
    for ending in store.endings():
        rows = [as_row(request, outcome, budget.price(outcome)) for request, outcome in store.runs(ending.number)]
        yield ending, np.array(rows, RUN)


def latest_runs(store: Reader) -> Iterator[tuple[Request, Outcome]]:
    for row in store.query(f"SELECT {REQUEST}, {OUTCOME} FROM runs WHERE +race > 0 ORDER BY id DESC LIMIT ?", LATEST):
        yield Request._make(row[:5]), Outcome(Status(row[5]), *row[6:])
