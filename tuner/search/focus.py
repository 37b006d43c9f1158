"""Chooses the parameters that races refine after a screening."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence
from tuner.search.model.surrogate import Focus
from tuner.search.problem import Floats
from tuner.search.screening import Screening, screening_of

MATTERS = 0.6
"""A range is refined if it has an effect with this chance. One that hurts at its bound may help nearer by."""
CLEARED = 0.4
"""In a smooth space, a range is refined unless the screening has cut its chance of mattering to this share."""
RUNNERS_UP = 3
"""The most promising other dimensions, which join those."""
WIDENS_EVERY, MOST_DIMENSIONS = 150, 200
"""One more joins after so many runs in races, so that a long search still finds the small effects."""


def focus_of(evidence: Evidence, candidates: Candidates) -> Focus:
    screening = screening_of(evidence, candidates)
    if screening is None:
        return Focus(np.arange(len(candidates.space.dimensions)), evidence, None)
    chosen = _chosen(screening, evidence, candidates)
    tests = np.intersect1d(evidence.cells["configuration"], evidence.screened.runs["configuration"])
    outside = tests[candidates.changed(candidates.units(tests))[:, ~chosen].any(axis=1)]
    inside = replace(evidence, cells=evidence.cells[~np.isin(evidence.cells["configuration"], outside)])
    if evidence.problem.smooth:
        return Focus(np.flatnonzero(chosen), inside, None)
    moves, model = screening.moves, screening.model
    # A bound that hurts says little of the way there, or of a ridge. That is left to the races.
    hurts = ~moves.is_choice & (model.move_effects > 0) & (screening.optimum == 0)
    roughness = min(float(model.move_effects[hurts].max(initial=0)) / 2, 1.0) ** 2
    roughness = max(roughness, float((model.move_effects[moves.is_midway] ** 2).max(initial=0)))

    def extents(units: Floats) -> Floats:
        """A midway move's effect fades with the distance from its value, and does not end there."""
        return np.asarray(np.where(moves.is_midway, moves.nearness(units), moves.extents(units)))

    return Focus(np.flatnonzero(chosen), inside, lambda units: model.effect(extents(units) * ~hurts), roughness)


def _chosen(screening: Screening, evidence: Evidence, candidates: Candidates) -> NDArray[np.bool_]:
    moves, (now, before) = screening.moves, screening.model.matters
    given = candidates.units(candidates.numbers(evidence.problem.initial))
    chosen = np.asarray(candidates.changed(given).any(axis=0))
    chosen[moves.dimension[screening.optimum > 0]] = True
    # Where most moves were unlikely to matter from the start, a chance that has merely not fallen means little.
    enough = np.maximum(CLEARED * before, 0.05) if evidence.problem.smooth else MATTERS
    chosen[moves.dimension[(now >= enough) & (~moves.is_choice | moves.is_midway)]] = True
    raced = int(evidence.runs.sum()) - len(evidence.screened.runs)
    others = screening.promising()
    chosen[others[~chosen[others]][: min(RUNNERS_UP + raced // WIDENS_EVERY, MOST_DIMENSIONS)]] = True
    return chosen
