"""Table 1 and Figure 1: the best p1 for each p0, and how the pairs rank."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import COMPARED, SWEPT, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

PUBLISHED = {0.0: 0.567, 0.1: 0.556, 0.2: 0.542, 0.3: 0.527, 0.4: 0.51, 0.492: 0.492}
OFFSETS = (-0.1, -0.075, -0.05, -0.025, 0.0, 0.025)
"""The grid of p1 around the published value. It is lopsided because runs get long very fast above that."""


def sweep(lab: Lab) -> Iterator[Row]:
    for p0, p1 in PUBLISHED.items():
        yield {"p0": p0} | lab.sweep("walksat", {"p0": p0}, "p1", [round(p1 + offset, 3) for offset in OFFSETS])


def sweep_lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {"p0": f"{row['p0']:g}", "published p1": f"{PUBLISHED[row['p0']]:.3f}", "our best p1": cells.best(row, 3)}


def rank(lab: Lab) -> list[Row]:
    theirs = [Contender("published", "walksat", {"p0": p0, "p1": p1}) for p0, p1 in PUBLISHED.items()]
    ours = [Contender("ours", "walksat", {"p0": row["p0"], "p1": round(row["best"], 3)}) for row in lab.earlier("p1")]
    return lab.versus(*theirs, *ours)


def rank_lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for theirs, ours in zip(rows[: len(PUBLISHED)], rows[len(PUBLISHED) :], strict=True):
        yield {
            "p0": f"{theirs['params']['p0']:g}",
            "speedup with the published p1": cells.speedup(theirs),
            "speedup with our p1": cells.speedup(ours),
        }


BEST_P1 = Part(
    "p1", sweep, sweep_lines, SWEPT, small=[Workload("3sat3k", 5e6)], overnight=[Workload("3sat10k", 2e8, 8)]
)
RANKING = Part(
    "ranking", rank, rank_lines, COMPARED, small=[Workload("3sat3k", 1e7, 2)], overnight=[Workload("3sat10k", 2e8, 10)]
)
