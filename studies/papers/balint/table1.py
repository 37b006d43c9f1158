"""Table 1: the best cb and cm of each function, and WalkSAT's noise."""

from collections.abc import Iterator

from studies.papers.balint.published import solvers_for
from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import RACED, Part
from studies.papers.shared.workload import Workload


def measure(lab: Lab) -> Iterator[Row]:
    walksat, *variants = solvers_for(lab.workload.name)
    for variant in variants:
        function = variant.params["function"]
        if "cm" in variant.params:
            yield lab.tuned_versus(variant, f"probsat-{function}")
        else:
            eps = {"eps": 1.0} if function == "poly" else {}
            yield lab.tuned_versus(variant, "probsat", function=function, make="off", restart="never", **eps)
    yield lab.tuned_versus(walksat, "walksat", p0=0.0, restart="never")


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {
            "solver": row["name"],
            "published": cells.settings(row["published"]["params"], "cb", "cm", "p1"),
            "ours": cells.settings(row["params"], "cb", "cm", "p1"),
            "speedup over published": cells.speedup(row),
        }


PART = Part(
    "table1",
    measure,
    lines,
    RACED,
    small=[Workload("3sat250", 2e7, 6, 1.2e8), Workload("5sat100", 1e6, 4, 4e7), Workload("7sat40", 1e6, 3, 2.5e7)],
    overnight=[
        Workload("3sat1k", 5e7, 10, 1.5e10),
        Workload("3sat10k", 2e8, 5, 2e10),
        Workload("5sat500", 5e7, 5, 4e9),
        Workload("7sat90", 2e7, 10, 3e9),
    ],
)
