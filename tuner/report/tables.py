"""The rows of the page's tables. Each table has a limit, so that the page stays small however long the study ran."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tuner.analysis.model_slices import Curve
from tuner.report.content import Content
from tuner.report.source import StoredStudy
from tuner.search.problem import DEFAULT
from tuner.search.records import Drop, RaceResult
from tuner.wording import assignments, clipped, value_text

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


class RaceTable(NamedTuple):
    result: RaceResult
    entrants: list[Entrant]


def influences(curves: list[Curve]) -> list[Influence]:
    total = sum(curve.variance for curve in curves) or 1.0
    values = np.concatenate([[0.0, 0.3], *(curve.estimate.excess for curve in curves)])
    low, high = np.nanmin(values), np.nanmax(values)
    rows = []
    for curve in curves:
        ys = 22 - 20 * (curve.estimate.excess - low) / (high - low)
        corners = [f"{100 * x:.0f} {y:.1f}" for x, y in zip(curve.places, ys, strict=True) if not np.isnan(y)]
        sketch = "".join(f"M{corner}h.1" for corner in corners) if curve.axis.discrete else "M" + "L".join(corners)
        rows.append(Influence(curve, curve.variance / total, sketch if corners else ""))
    return rows


def test_instances(content: Content) -> list[tuple[str, float, float]]:
    """Names with the challenger's and the default's score, those that weigh most in the difference first."""
    if not (estimates := content.study.estimates):
        return []
    instances, scores = estimates.by_instance([0, -1])
    means = scores * (-1 if content.study.cost.maximize else 1)
    order = np.argsort(-np.abs(means[:, 0] / 2 - means[:, 1] / 2), kind="stable")[:MOST_INSTANCES]
    return [(content.study.test[instances[row]], means[row, 0], means[row, 1]) for row in order]


def training_instances(content: Content) -> list[tuple[str, int, int]]:
    """Names with their runs and solved runs, the least often solved first."""
    runs, solved = content.coverage
    order = np.lexsort([-runs, solved])[:MOST_INSTANCES]
    return [(content.study.train[row], int(runs[row]), int(solved[row])) for row in order]


def race_tables(content: Content) -> list[RaceTable]:
    study = content.study
    names = list(dict.fromkeys(dimension.name for dimension in study.space.dimensions))
    if len(names) > MOST_VALUES:
        names = ([curve.axis.name for curve in content.curves] or names)[: MOST_VALUES // 2]
    results = [race.result for race in study.races if race.result]
    shown = results[:FIRST_RACES] + results[FIRST_RACES:][-LAST_RACES:]
    return [RaceTable(result, list(_entrants(study, result, names))) for result in shown]


def _entrants(study: StoredStudy, result: RaceResult, names: list[str]) -> Iterator[Entrant]:
    fates: list[tuple[int, Drop | None]] = [(number, None) for number in result.survivors]
    fates += [(drop.configuration, drop) for drop in reversed(result.drops)]
    more = ", …" if len(names) < len({dimension.name for dimension in study.space.dimensions}) else ""
    for number, drop in fates[:MOST_ENTRANTS]:
        params = study.candidates.params(number)
        text = assignments({name: params.get(name) for name in names}) + more
        role = "default" if number == DEFAULT else "tuned" if number == study.challenger else ""
        yield Entrant(number, role, clipped(text, 110), drop.blocks if drop else result.blocks, drop)


def good_values(curve: Curve) -> str:
    """The values that are about as good as the challenger's."""
    axis = curve.axis
    if curve.good.all():
        return "any"
    if axis.discrete:
        return ", ".join(value_text(axis.value(place)) for place in curve.places[curve.good])
    ranges = []
    for ends in curve.good_ranges:
        low, high = (float(axis.value(place)) for place in ends)
        digits = next((n for n in range(3, 12) if abs(high - low) > abs(high) * 10 ** (1.5 - n)), 4)
        first, last = (f"{float(f'{end:.{digits}g}'):,.12g}" for end in (low, high))
        ranges.append(first if first == last else f"{first} to {last}")
    return ", ".join(ranges)
