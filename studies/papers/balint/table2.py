"""Table 2: the ranking of the published configurations in CPU time."""

from collections.abc import Iterator

from studies.papers.balint.published import column, solvers_for
from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import TIMED, Part
from studies.papers.shared.workload import Workload

PAR10_SECONDS = {
    "3sat10k": {"exp(cb, cm)": 46.6, "poly(cb, cm)": 46.65, "exp(cb)": 53.02, "poly(cb)": 22.8, "WalkSAT": 61.74},
    "5sat500": {"exp(cb, cm)": 12.49, "exp(cb)": 7.84, "WalkSAT": 14.71},
    "7sat90": {"exp(cb, cm)": 201.68, "exp(cb)": 134.06, "WalkSAT": 69.34},
}


def measure(lab: Lab) -> list[Row]:
    return lab.versus(*solvers_for(lab.workload.name))


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    theirs, ours = PAR10_SECONDS[column(name)], sorted(row["par10"] for row in rows)
    for row in rows:
        published = theirs[row["name"]]
        yield {
            "solver": row["name"],
            "published rank": str(1 + sorted(theirs.values()).index(published)),
            "published speedup": f"{theirs['WalkSAT'] / published:.2f}",
            "our rank": str(1 + ours.index(row["par10"])),
            **cells.standing(row, timed=True),
        }


PART = Part(
    "table2",
    measure,
    lines,
    TIMED,
    small=[Workload("3sat3k", 2, 4), Workload("5sat100", 0.5, 10), Workload("7sat40", 0.5, 8)],
    overnight=[Workload("3sat10k", 60, 10), Workload("5sat500", 60, 10), Workload("7sat90", 60, 10)],
    timed=True,
)
