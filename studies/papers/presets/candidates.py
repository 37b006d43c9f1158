"""Tunes all of probSAT, restarts included, which no paper does."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import RACED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender


def measure(lab: Lab) -> Iterator[Row]:
    yield lab.tuned_versus(Contender("probsat", "probsat"), "probsat")


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {"ours": cells.settings(row["params"]), "speedup over published": cells.speedup(row)}


PART = Part(
    "candidates",
    measure,
    lines,
    RACED,
    small=[Workload("3sat250", 2e7, 6, 2e8), Workload("barthel", 1e7, 3, 2e8), Workload("qhid", 1e6, 2, 1e8)],
    overnight=[
        Workload("3sat1k", 5e7, 20, 1e11),
        Workload("barthel400", 5e7, 10, 1e11),
        Workload("qhid150", 5e7, 5, 5e10),
    ],
)
