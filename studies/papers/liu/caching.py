"""Table 3: flips a second of separated non-caching, against caching and plain non-caching."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from solvers import Formula, Search, catalog, kernels
from solvers.engine.layout import layout_of
from solvers.recipes import RECIPES
from studies.papers.shared import cells
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import Part
from studies.papers.shared.workload import Workload

FORMULAS = 8
WAYS = {
    "non-caching": ("walksat", "counts"),
    "separated non-caching": ("walksnc", "counts"),
    "caching": ("walksat", "sums"),
    "as `walksat` runs": ("walksat", ""),
}
"""The solver and its kernel. Sum caching finds a clause's only true variable as XOR caching does."""
PUBLISHED_MILLIONS = {
    "3sat10k": {"non-caching": 4.84, "separated non-caching": 5.30, "caching": 4.99},
    "4sat2k": {"non-caching": 2.78, "separated non-caching": 3.07, "caching": 2.95},
}


def _rate(formula: Formula, solver: str, family: str, seed: int, flips: float) -> float:
    layout = layout_of(formula)
    recipe = RECIPES[solver](layout, catalog.defaults(solver, formula.longest_clause))
    kernel = kernels.candidates(layout, with_make=False)[family] if family else None
    answer = Search(formula, recipe, seed, False, kernel).advance(flips)
    return answer.flips / answer.seconds


def measure(lab: Lab) -> Iterator[Row]:
    """The ways take turns, so that a change in the machine's speed hits all alike."""
    workload = lab.workload
    rates = [
        [[_rate(formula, *way, seed, workload.cutoff) for way in WAYS.values()] for seed in range(workload.runs)]
        for formula in workload.test_formulas()[:FORMULAS]
    ]
    logs = np.log(np.median(rates, axis=1))
    for column, name in enumerate(WAYS):
        row: Row = {"name": name, "millions": float(np.exp(logs[:, column].mean())) / 1e6}
        if column:
            gains = logs[:, column] - logs[:, 0]
            low, high = np.exp(stats.ttest_1samp(gains, 0).confidence_interval()).tolist()
            row |= {"speedup": float(np.exp(gains.mean())), "low": low, "high": high}
        yield row


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    theirs = PUBLISHED_MILLIONS.get(name, {})
    for row in rows:
        published = theirs.get(row["name"])
        yield {
            "breaks by": row["name"],
            "published million flips/s": f"{published:.2f}" if published else "",
            "published speedup": f"{published / theirs['non-caching']:.2f}" if published else "",
            "our million flips/s": f"{row['millions']:.2f}",
            "our speedup": cells.speedup(row),
        }


_FLIPS = {"3sat10k": 5e5, "4sat2k": 2e5, "5sat500": 1e5, "7sat90": 3e4}
PART = Part(
    "caching",
    measure,
    lines,
    f"the median of {{runs}} of up to {{cutoff}} flips on each of {FORMULAS} formulas",
    small=[Workload(name, flips, 3) for name, flips in _FLIPS.items()],
    overnight=[Workload(name, 40 * flips, 15) for name, flips in _FLIPS.items()],
    timed=True,
)
