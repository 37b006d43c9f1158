"""Illustration 1 and Table 1: the length of a run over the clause ratio, on formulas that nobody filtered."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from solvers import Solver
from solvers.generators import uniform
from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import Part
from studies.papers.shared.workload import Workload
from studies.papers.textbook.noise import SOLVER

RATIOS = (1, 2, 3, 3.5, 4, 4.25, 4.5, 5, 5.5, 6, 7)
PUBLISHED_DEVIATION = {1: 0.02, 2: 0.04, 3: 1.3, 4: 6, 5: 10, 6: 6, 7: 8}
LEAST_SOLVED = 10
"""Fewer solved runs give no mean."""


def measure(lab: Lab) -> Iterator[Row]:
    """As in the report, a run is one try. Only the number of variables is taken from the set."""
    variables, solver = (
        lab.workload.recipe.variables,
        Solver(SOLVER, {"max_flips": lab.workload.cutoff, "max_tries": 1}),
    )
    for ratio in RATIOS:
        clauses = round(ratio * variables)
        answers = [solver.solve(uniform(variables, clauses, 3, seed), seed) for seed in range(lab.workload.runs)]
        flips = np.array([answer.flips for answer in answers])
        solved = flips[[answer.status == "SATISFIABLE" for answer in answers]]
        row: Row = {"ratio": ratio, "solved": len(solved) / len(flips), "mean": flips.mean(), "deviation": flips.std()}
        if len(solved) >= LEAST_SOLVED:
            low, high = stats.bootstrap(
                [solved], np.mean, n_resamples=1000, method="percentile", rng=0
            ).confidence_interval
            row |= {"solved_mean": solved.mean(), "low": low, "high": high}
        yield row


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    for row in rows:
        solved = [cells.figure(row[key]) for key in ("solved_mean", "low", "high") if key in row]
        yield {
            "ratio": f"{row['ratio']:g}",
            "solved": f"{row['solved']:.1%}",
            "mean flips": cells.figure(row["mean"]),
            "their deviation": cells.figure(row["deviation"]),
            "published deviation of the time": str(PUBLISHED_DEVIATION.get(row["ratio"], "")),
            "mean flips of the solved": "{} ({} to {})".format(*solved) if solved else "",
        }


PART = Part(
    "hardness",
    measure,
    lines,
    "its number of variables only; {runs} of up to {cutoff} flips for each ratio, each on a new formula",
    small=[Workload("3sat10", 1e4, 500), Workload("3sat50", 1e4, 500)],
    overnight=[Workload("3sat10", 1e4, 50_000), Workload("3sat50", 1e4, 50_000), Workload("3sat250", 1e7, 2000)],
)
