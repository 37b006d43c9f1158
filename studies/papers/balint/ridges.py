"""Figure 1: the best cb for each cm lies on (cb - 1.3) cm = 1.1 for exp, and on cb + 0.9 cm = 2.3 for poly."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import SWEPT, Part
from studies.papers.shared.workload import Workload

CUTS = {"exp": (0.3, 0.5, 1.0, 1.8), "poly": (-1.0, -0.5, 0.0, 1.0)}
FACTORS = (0.72, 0.85, 1.0, 1.17, 1.38, 1.62)
"""The grid of cb, in multiples of the published ridge."""


def ridge(function: str, cm: float) -> float:
    return 1.3 + 1.1 / cm if function == "exp" else 2.3 - 0.9 * cm


def measure(lab: Lab) -> Iterator[Row]:
    for function, cuts in CUTS.items():
        for cm in cuts:
            grid = [round(factor * ridge(function, cm), 2) for factor in FACTORS]
            yield {"function": function, "cm": cm} | lab.sweep("probsat", {"function": function, "cm": cm}, "cb", grid)


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        on_ridge = row["par10"][FACTORS.index(1.0)]
        yield {
            "function": row["function"],
            "cm": f"{row['cm']:g}",
            "cb on the published ridge": f"{ridge(row['function'], row['cm']):.2f}",
            "our best cb": cells.best(row, 2),
            "PAR10 on the ridge": cells.figure(on_ridge),
            "least on the grid": cells.figure(min(row["par10"])),
            f"at {FACTORS[0]} times the ridge": cells.figure(row["par10"][0]),
            f"at {FACTORS[-1]} times": cells.figure(row["par10"][-1]),
        }


PART = Part(
    "ridges", measure, lines, SWEPT, small=[Workload("3sat250", 5e5, 2)], overnight=[Workload("3sat1k", 2e7, 10)]
)
