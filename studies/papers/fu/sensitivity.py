"""Sections 4.3.1 and 5.3.1: what each parameter does, from the published best to the ends of the published range."""

from collections.abc import Iterator

from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row, changed
from studies.papers.shared.part import COMPARED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

INTERVAL = 100.0
"""The paper gives none. At the default of walksat-vav, a run on a small formula would have one start only."""
RANGES: dict[str, dict[str, tuple[float, float, float]]] = {
    "walksat-vav": {"pad": (1.5, 1.8, 3.0), "nad": (0.3, 0.56, 0.6)},
    "walksat-ga": {
        "generations": (2, 20, 40),
        "beta": (0.0, 1.0, 5.0),
        "alpha": (0.5, 2.0, 5.0),
        "rho": (0.1, 0.6, 0.9),
        "q": (1.0, 5.0, 100.0),
    },
}
"""The least value, the published best and the greatest."""


def measure(lab: Lab) -> Iterator[Row]:
    for solver, ranges in RANGES.items():
        published = Contender("published", solver, {"interval": INTERVAL})
        ends = [changed(published, name, **{name: end}) for name, values in ranges.items() for end in values[::2]]
        yield from lab.versus(published, *ends)[1:]


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for least, greatest in zip(rows[::2], rows[1::2], strict=True):
        low, best, high = RANGES[least["solver"]][least["name"]]
        yield {
            "parameter": least["name"],
            "published best": f"{best:g}",
            "range": f"{low:g} to {high:g}",
            "speedup at its low end": cells.speedup(least),
            "at its high end": cells.speedup(greatest),
        }


PART = Part(
    "sensitivity",
    measure,
    lines,
    COMPARED,
    small=[Workload("3sat250", 5e5), Workload("barthel", 5e5), Workload("qhid", 5e5)],
    overnight=[Workload("3sat1k", 2e7, 5), Workload("barthel400", 2e7, 4), Workload("qhid150", 2e7, 4)],
)
