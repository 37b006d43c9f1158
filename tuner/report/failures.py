"""How the runs ended, and why some went wrong."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from tuner.runs import Measure, Status
from tuner.store.reader import Reader
from tuner.store.run_table import status_word

MOST_CAUSES = 8
LONGEST_EXAMPLE = 3000


class Cause(NamedTuple):
    summary: str
    runs: int
    configurations: int
    example: str


@dataclass(frozen=True)
class Tally:
    train: Counter[str]
    """Counted runs by the word for their ending, as is `test`."""
    test: Counter[str]
    causes: list[Cause]
    """The most frequent first."""


def tally(store: Reader, measure: Measure) -> Tally:
    last = -store.fact("validation", {"number": 0})["number"]
    finished = store.fact("term", {}).get("finished")
    races = f"SELECT number FROM races {'WHERE ending IS NOT NULL' if finished else ''}"
    counted = f"FROM runs WHERE counted AND (+race = ? OR +race IN ({races}))"
    train: Counter[str] = Counter()
    test: Counter[str] = Counter()
    endings = f"SELECT race > 0, status, cap < ?, count(*) {counted} GROUP BY 1, 2, 3"
    for training, status, capped, count in store.query(endings, measure.cutoff, last):
        (train if training else test)[status_word(status, capped)] += count
    # SQLite takes the bare column `detail` from the row that has the maximum.
    causes = store.query(
        "SELECT substr(detail, 1, min(200, instr(detail || char(10), char(10)) - 1)), count(*), "
        f"count(DISTINCT configuration), substr(detail, 1, ?), max(length(detail)) {counted} AND status >= ? "
        "GROUP BY 1 ORDER BY 2 DESC LIMIT ?",
        *(LONGEST_EXAMPLE, last, Status.FAILED, MOST_CAUSES),
    )
    return Tally(train, test, [Cause(*row[:4]) for row in causes])
