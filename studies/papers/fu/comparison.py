"""Tables 2 to 7: the paper's solvers in CPU time, against a WalkSAT whose noise and restarts were tuned."""

from collections.abc import Iterator

from studies.papers.fu.tuning import PUBLISHED
from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row, changed, contender_of
from studies.papers.shared.part import TIMED, Part
from studies.papers.shared.workload import Workload
from tuner.compare import Contender

SOLVED_OF_40 = {
    "3sat": {"walksat": 10, "walksat-vav": 12, "walksat-ga": 10, "walksat-lg": 12},
    "barthel": {"walksat": 10, "walksat-vav": 21, "walksat-ga": 40, "walksat-lg": 40},
    "qhid": {"walksat": 2, "walksat-vav": 9, "walksat-ga": 7, "walksat-lg": 9},
}
"""By family, from Tables 2, 4, 5, 7 and 8. For walksat-ga at ratio 5.5, Table 5 says 7 and Table 8 says 9."""
_AS_PUBLISHED = ", published"


def measure(lab: Lab) -> list[Row]:
    tuned = [contender_of(row, f"{row['name']}, tuned") for row in lab.earlier("tuning")]
    published = [
        changed(one, one.name + _AS_PUBLISHED) for one in (*PUBLISHED, Contender("`walksat-lg`", "walksat-lg"))
    ]
    return lab.versus(*tuned, *published)


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    theirs = next(counts for family, counts in SOLVED_OF_40.items() if name.startswith(family))
    for row in rows:
        solved = f"{theirs[row['solver']] / 40:.1%}" if row["name"].endswith(_AS_PUBLISHED) else ""
        yield {"solver": row["name"], "solved in the paper": solved, **cells.standing(row, timed=True)}


PART = Part(
    "comparison",
    measure,
    lines,
    TIMED,
    small=[Workload("3sat250", 0.1, 3), Workload("barthel", 0.1, 2), Workload("qhid", 0.05, 3)],
    overnight=[Workload("3sat1k", 5, 10), Workload("barthel400", 5, 4), Workload("qhid150", 5, 4)],
    timed=True,
)
