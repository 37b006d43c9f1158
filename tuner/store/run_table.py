"""All runs as one table, with names in place of numbers."""

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tuner.runs import Status
from tuner.store.reader import Reader
from tuner.store.schema import OUTCOME, REQUEST

if TYPE_CHECKING:
    import pandas as pd

PAGE = 10_000
COLUMNS = (
    *("run", "split", "race", "configuration", "instance", "seed", "cap", "status", "cost", "seconds", "steps"),
    *("wall", "answer", "counted", "detail"),
)


class RunTable:
    """The runs that are stored when it is made, however many more a running study adds."""

    def __init__(self, store: Reader) -> None:
        self._store = store
        # A configuration is stored before its runs, so this order finds one for every run.
        self._last = store.query("SELECT coalesce(max(id), 0) FROM runs")[0][0]
        self._configurations = store.configurations()
        self._names = [parameter["name"] for parameter in store.fact("space", {}).get("parameters", [])]
        self.columns = [*COLUMNS, *(f"params_{name}" for name in self._names)]

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """None stands for an inactive parameter, an endless cap, and the cost of a run that went wrong."""
        store = self._store
        instances = {split: [name for name, _ in store.instances(split)] for split in ("train", "test")}
        measure = store.fact("measure")
        sql = f"SELECT id, counted, {REQUEST}, {OUTCOME} FROM runs WHERE id > ? AND id <= ? ORDER BY id"
        for first in range(0, self._last, PAGE):
            page = store.query(sql, first, min(first + PAGE, self._last))
            values = {number: self._values(number) for number in {row[3] for row in page}}
            for run, counted, race, number, instance, seed, cap, status, cost, *rest in page:
                seconds, steps, answer, detail, wall = rest
                split = "train" if race > 0 else "test"
                has_cost = status == Status.SOLVED or (status == Status.UNSOLVED and measure["cost"] != "quality")
                word = status_word(status, cap < measure["cutoff"])
                yield (
                    *(run, split, abs(race), number, instances[split][instance], seed, cap if cap < math.inf else None),
                    *(word, cost if has_cost else None, seconds, steps, wall, answer, bool(counted), detail),
                    *values[number],
                )

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame.from_records(list(self.rows()), columns=self.columns, index="run")
        return frame.astype({"cap": float, "cost": float})

    def _values(self, number: int) -> list[object]:
        return list(map(json.loads(self._configurations[number]).get, self._names))


def status_word(status: int, under_a_cap: bool) -> str:
    if status == Status.UNSOLVED:
        return "capped" if under_a_cap else "timeout"
    return Status(status).name.lower()
