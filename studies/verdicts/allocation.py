"""What it brings to give hard instances more of the test runs: python -m studies.verdicts.allocation"""

import math
from statistics import fmean, median

from studies.overnight.common import publish
from studies.verdicts.simulation import COSTS, Split, World

INSTANCES, SPEEDUP, STUDIES = 100, 1.5, 300
WORLD = World(skew=1.5)
BUDGETS = {"200 blocks": (200, math.inf), "500 blocks": (500, math.inf), "2e7 steps": (10**9, 2e7)}


def precision(budget: str, adaptive: bool) -> dict[str, object]:
    blocks, steps = BUDGETS[budget]
    errors, widths, typical, covered, better = [], [], [], [], []
    for seed in range(STUDIES):
        split = Split(WORLD, COSTS["steps"], INSTANCES, seed)
        found = split.validate(blocks, SPEEDUP, adaptive, steps).compare(0, 1)
        assert found.gain and found.interval and found.typical_interval
        truth = split.true_speedup()
        errors.append(math.log(found.gain / truth))
        widths.append(found.interval[1] / found.interval[0])
        typical.append(found.typical_interval[1] / found.typical_interval[0])
        covered.append(found.interval[0] <= truth <= found.interval[1])
        better.append(found.verdict == "better")
    return {
        "budget": budget,
        "runs go to": "where they narrow most" if adaptive else "all instances alike",
        "median error": f"{math.expm1(median(map(abs, errors))):.1%}",
        "bias": f"{math.expm1(fmean(errors)):+.1%}",
        "interval, high over low": f"{median(widths):.2f}",
        "that of the typical speedup": f"{median(typical):.2f}",
        "covers the truth": f"{fmean(covered):.0%}",
        "better": f"{fmean(better):.0%}",
    }


if __name__ == "__main__":
    publish(precision(budget, adaptive) for budget in BUDGETS for adaptive in (False, True))
