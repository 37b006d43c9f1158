"""Tunes WalkSAT and the paper's solvers on each family, all with the same budget."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import RACED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

PUBLISHED = [
    Contender("`walksat`", "walksat"),
    Contender("`walksat-vav`", "walksat-vav"),
    Contender("`walksat-ga`, f unsatisfied", "walksat-ga", {"fitness": "unsatisfied"}),
    Contender("`walksat-ga`, f satisfied", "walksat-ga", {"fitness": "satisfied"}),
]
_SHOWN = ("p0", "p1", "restart", "interval", "pad", "nad", "generations", "beta", "alpha", "rho", "q", "ga_generations")


def measure(lab: Lab) -> Iterator[Row]:
    for published in PUBLISHED:
        bounds = {} if published.solver == "walksat" else {"bounds": "inclusive"}
        yield lab.tuned_versus(published, str(published.solver), **published.params, **bounds)


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        yield {
            "solver": row["name"],
            "ours": cells.settings(row["params"], *_SHOWN),
            "speedup over published": cells.speedup(row),
        }


PART = Part(
    "tuning",
    measure,
    lines,
    RACED,
    small=[Workload("3sat250", 1e6, 2, 1e8), Workload("barthel", 1e6, 2, 1e8), Workload("qhid", 1e5, 4, 6e7)],
    overnight=[
        Workload("3sat1k", 5e7, 5, 2e10),
        Workload("barthel400", 5e7, 4, 2e10),
        Workload("qhid150", 5e7, 4, 2e10),
    ],
)
