"""Table 1: the share of variables that the allocation strategy sets."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from solvers import Formula
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.part import Part
from studies.papers.shared.workload import Workload

PAD, NAD = 1.8, 0.56
PUBLISHED = {"3sat10k": 0.3371, "3sat1k": 0.3285, "barthel": 0.3737, "qhid": 0.346}


def shares(formula: Formula) -> dict[str, float]:
    """By the comparisons of equation 4-1 (inclusive) and of equation 2-2 (strict)."""
    literals = formula.literals
    positive, negative = (np.bincount(x[x > 0], minlength=formula.variables + 1)[1:] for x in (literals, -literals))
    ratio = np.where(negative, positive / np.maximum(negative, 1), PAD + 1)
    return {
        "inclusive": float(np.mean((ratio >= PAD) | (ratio <= NAD))),
        "strict": float(np.mean((ratio > PAD) | (ratio < NAD))),
    }


def measure(lab: Lab) -> Iterator[Row]:
    found = [shares(formula) for formula in lab.workload.test_formulas()]
    for bounds in found[0]:
        sample = [share[bounds] for share in found]
        low, high = map(float, stats.ttest_1samp(sample, 0).confidence_interval())
        yield {"bounds": bounds, "share": float(np.mean(sample)), "low": low, "high": high}


def lines(name: str, rows: list[Row]) -> Iterator[dict[str, str]]:
    ours = {f"ours, {row['bounds']}": f"{row['share']:.3f} ({row['low']:.3f} to {row['high']:.3f})" for row in rows}
    yield {"published": str(PUBLISHED[name]), **ours}


_WORKLOADS = [Workload(name) for name in PUBLISHED]
PART = Part("allocation", measure, lines, "the test formulas", small=_WORKLOADS, overnight=_WORKLOADS)
