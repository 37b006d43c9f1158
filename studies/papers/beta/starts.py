"""Section 5's comparison: first with the same noise and tries for all, then with each solver tuned."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row, changed
from studies.papers.shared.part import COMPARED, RACED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

FIELD = [
    Contender("plain restarts", "walksat"),
    Contender("`beta-walksat`", "beta-walksat", {"update": "against"}),
    Contender("`best5-walksat`", "best5-walksat", {"best": 5}),
    Contender("`all-walksat`", "all-walksat"),
]
"""The other reading of Beta-WalkSAT, update=towards, takes the very same walk as all-walksat."""
INTERVALS = (3.0, 100.0)


def alike(lab: Lab) -> Iterator[Row]:
    for interval in INTERVALS:
        yield from lab.versus(*(changed(one, one.name, interval=interval) for one in FIELD))


def alike_lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {
            "flips per variable in a try": f"{row['params']['interval']:g}",
            "solver": row["name"],
            **cells.standing(row),
        }


def tuned(lab: Lab) -> list[Row]:
    return lab.versus(*(lab.tune(one.name, str(one.solver), p0=0.0, restart="fixed", **one.params) for one in FIELD))


def tuned_lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        ours = cells.settings(row["params"], "p1", "interval", "prior")
        yield {"solver": row["name"], "tuned to": ours, **cells.standing(row)}


ALIKE = Part(
    "alike",
    alike,
    alike_lines,
    COMPARED,
    small=[Workload("3sat250", 5e5), Workload("barthel", 5e5), Workload("qhid", 5e5, 2)],
    overnight=[Workload("3sat1k", 2e7, 10), Workload("barthel400", 2e7, 8), Workload("qhid150", 2e7, 8)],
)
TUNED = Part(
    "tuned",
    tuned,
    tuned_lines,
    RACED,
    small=[Workload("qhid", 1e5, 10, 4e7)],
    overnight=[
        Workload("3sat1k", 5e7, 10, 2e10),
        Workload("barthel400", 5e7, 5, 2e10),
        Workload("qhid150", 5e7, 5, 2e10),
    ],
)
