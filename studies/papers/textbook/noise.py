"""The report's claim that noise 0.5 is roughly 30% better than 0.1."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import RACED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

SOLVER = "walksat-textbook"
MAX_FLIPS = 10_000


def measure(lab: Lab) -> list[Row]:
    fixed = [Contender("report", SOLVER, {"p": p, "max_flips": MAX_FLIPS}) for p in (0.1, 0.5)]
    return lab.versus(*fixed, lab.tune("tuned", SOLVER, max_flips=MAX_FLIPS))


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {"noise": f"{row['params']['p']:g}" + ", tuned" * (row["name"] == "tuned"), **cells.standing(row)}


PART = Part(
    "noise",
    measure,
    lines,
    RACED,
    small=[Workload("3sat10", 1e5, 20, 4e4), Workload("3sat50", 1e6, 10, 2e6), Workload("3sat250", 1e6, 1, 4e7)],
    overnight=[
        Workload("3sat10", 1e5, 500, 1e6),
        Workload("3sat50", 1e6, 500, 1e8),
        Workload("3sat250", 1e8, 50, 5e10),
    ],
)
