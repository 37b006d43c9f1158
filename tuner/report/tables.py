"""The rows of the page's tables. Each table has a limit, so that the page stays small however long the study ran."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tuner.report.analysis import Analysis
from tuner.report.curves import Curve
from tuner.report.labels import assignments, clipped
from tuner.report.snapshot import Snapshot
from tuner.search.problem import DEFAULT
from tuner.search.records import Drop, Ending

MOST_INSTANCES = 200
FIRST_RACES, LAST_RACES, MOST_ENTRANTS = 10, 30, 80
MOST_VALUES = 8
"""With more parameters, a candidate is shown by the most important ones."""


class Influence(NamedTuple):
    curve: Curve
    share: float
    sketch: str
    """The curve as an SVG path, 100 wide and 24 high."""


class Entrant(NamedTuple):
    number: int
    role: str
    values: str
    blocks: int
    drop: Drop | None


class Heat(NamedTuple):
    """One race."""

    ending: Ending
    entrants: list[Entrant]


def influences(curves: list[Curve]) -> list[Influence]:
    total = sum(curve.variance for curve in curves) or 1.0
    values = np.concatenate([[0.0, 0.3], *(curve.heights.excess for curve in curves)])
    low, high = np.nanmin(values), np.nanmax(values)
    rows = []
    for curve in curves:
        ys = 22 - 20 * (curve.heights.excess - low) / (high - low)
        corners = [f"{100 * x:.0f} {y:.1f}" for x, y in zip(curve.places, ys, strict=True) if not np.isnan(y)]
        sketch = "".join(f"M{corner}h.1" for corner in corners) if curve.axis.discrete else "M" + "L".join(corners)
        rows.append(Influence(curve, curve.variance / total, sketch if corners else ""))
    return rows


def test_instances(analysis: Analysis) -> list[tuple[str, float, float]]:
    """Names with the tuned and the default score, those that weigh most in the difference first."""
    if not (estimates := analysis.estimates):
        return []
    means = estimates.by_instance * (-1 if analysis.study.measure.maximize else 1)
    order = np.argsort(-np.abs(means[:, 0] - means[:, -1]), kind="stable")[:MOST_INSTANCES]
    return [(analysis.study.test[estimates.instances[row]], means[row, 0], means[row, -1]) for row in order]


def training_instances(analysis: Analysis) -> list[tuple[str, int, int]]:
    """Names with their runs and solved runs, the least often solved first."""
    runs, solved = analysis.coverage
    order = np.lexsort([-runs, solved])[:MOST_INSTANCES]
    return [(analysis.study.train[row], int(runs[row]), int(solved[row])) for row in order]


def heats(analysis: Analysis) -> list[Heat]:
    study = analysis.study
    names = list(dict.fromkeys(dimension.name for dimension in study.space.dimensions))
    if len(names) > MOST_VALUES:
        names = ([curve.axis.name for curve in analysis.curves] or names)[: MOST_VALUES // 2]
    endings = [stage.ending for stage in study.stages if stage.ending]
    shown = endings[:FIRST_RACES] + endings[FIRST_RACES:][-LAST_RACES:]
    return [Heat(ending, list(_entrants(study, ending, names))) for ending in shown]


def _entrants(study: Snapshot, ending: Ending, names: list[str]) -> Iterator[Entrant]:
    fates: list[tuple[int, Drop | None]] = [(number, None) for number in ending.survivors]
    fates += [(drop.configuration, drop) for drop in reversed(ending.drops)]
    more = ", …" if len(names) < len({dimension.name for dimension in study.space.dimensions}) else ""
    for number, drop in fates[:MOST_ENTRANTS]:
        params = study.candidates.params(number)
        text = assignments({name: params.get(name) for name in names}) + more
        role = "default" if number == DEFAULT else "tuned" if number == study.winner else ""
        yield Entrant(number, role, clipped(text, 110), drop.blocks if drop else ending.blocks, drop)
