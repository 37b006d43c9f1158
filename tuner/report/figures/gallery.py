"""Which figures a study gets."""

import re

from matplotlib.figure import Figure

from tuner.report.analysis import Analysis
from tuner.report.figures import landscape, search, validation
from tuner.search.problem import DEFAULT

MOST_CURVES = 6
"""The other parameters get a small curve in the page's table."""


def gallery(analysis: Analysis) -> dict[str, Figure]:
    """By a name that is safe for a file and for an HTML id."""
    study, terrain = analysis.study, analysis.terrain
    figures: dict[str, Figure | None] = {}
    if study.trials and analysis.estimates and study.winner != DEFAULT:
        figures["scatter"] = validation.scatter(analysis.estimates, study.measure)
        figures["cactus"] = validation.cactus(study.trials, study.measure)
    if terrain:
        points, default = terrain.points(), study.candidates.units([DEFAULT])[0]
        if analysis.plane:
            figures["landscape"] = landscape.heat_map(analysis.plane, terrain, points, default, study.quality)
        curves = analysis.curves[:MOST_CURVES]
        limits = landscape.curve_limits(curves)
        for curve in curves:
            name = f"curve-{re.sub(r'[^A-Za-z0-9]+', '_', curve.axis.name)[:40]}"
            while name.lower() in map(str.lower, figures):  # some file systems ignore case
                name += "_"
            figures[name] = landscape.curve_figure(curve, terrain, points, default, limits, study.quality)
        figures["progress"] = search.progress(study, terrain)
    if analysis.ablation:
        figures["ablation"] = validation.ablation(analysis.ablation, study.quality)
    if endings := [stage.ending for stage in study.stages if stage.ending]:
        figures["races"] = search.survival(endings)
    if analysis.coverage.used:
        figures["coverage"] = search.coverage(analysis.coverage)
    return {name: figure for name, figure in figures.items() if figure}
