"""Which figures a study gets."""

import re

from matplotlib.figure import Figure

from tuner.report.content import Content
from tuner.report.figures import landscape, search, validation
from tuner.search.problem import DEFAULT

MOST_CURVES = 6
"""The other parameters get a small curve in the page's table."""


def gallery(content: Content) -> dict[str, Figure]:
    """By a name that is safe for a file and for an HTML id."""
    study, slices = content.study, content.slices
    figures: dict[str, Figure | None] = {}
    if study.estimates and study.challenger != DEFAULT:
        figures["scatter"] = validation.scatter(study.estimates, study.cost)
        figures["cactus"] = validation.cactus(study.estimates.trials, study.cost)
    if slices:
        points, default = slices.points(), study.candidates.units([DEFAULT])[0]
        if content.plane:
            figures["landscape"] = landscape.heat_map(content.plane, slices, points, default, study.quality)
        curves = content.curves[:MOST_CURVES]
        limits = landscape.curve_limits(curves)
        for curve in curves:
            name = f"curve-{re.sub(r'[^A-Za-z0-9]+', '_', curve.axis.name)[:40]}"
            while name.lower() in map(str.lower, figures):  # some file systems ignore case
                name += "_"
            figures[name] = landscape.curve_figure(curve, slices, points, default, limits, study.quality)
        figures["progress"] = search.progress(study, slices)
    if content.ablation:
        figures["ablation"] = validation.ablation(content.ablation, study.quality)
    if results := [race.result for race in study.races if race.result]:
        figures["races"] = search.survival(results)
    if study.by_instance:
        figures["coverage"] = search.coverage(content.coverage)
    return {name: figure for name, figure in figures.items() if figure}
