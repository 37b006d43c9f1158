"""Chooses the parameters that races refine after a screening."""

from dataclasses import replace

import numpy as np

from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence
from tuner.search.model.surrogate import Focus
from tuner.search.problem import DEFAULT
from tuner.search.screening import screening_of

RUNNERS_UP = 3
"""The dimensions that join those which the screening changed."""
RUNS_A_DIMENSION, MOST_DIMENSIONS = 150, 200
"""One more joins after so many runs in races, so that a long search still finds the small effects."""


def focus_of(evidence: Evidence, candidates: Candidates) -> Focus:
    screening = screening_of(evidence, candidates)
    if screening is None:
        return Focus(np.arange(len(candidates.space.dimensions)), evidence, None)
    given = candidates.units(candidates.numbers(evidence.problem.initial))
    chosen = candidates.changed(given).any(axis=0)
    chosen[screening.moves.dimension[screening.optimum > 0]] = True
    more = RUNNERS_UP + (int(evidence.runs.sum()) - len(evidence.screened.runs)) // RUNS_A_DIMENSION
    others = screening.promising()
    chosen[others[~chosen[others]][: min(more, MOST_DIMENSIONS)]] = True
    numbers = np.unique(evidence.cells["configuration"])
    tests = np.intersect1d(numbers, evidence.screened.runs["configuration"])
    outside = tests[candidates.changed(candidates.units(tests))[:, ~chosen].any(axis=1) & (tests != DEFAULT)]
    cells = evidence.cells[~np.isin(evidence.cells["configuration"], outside)]
    return Focus(np.flatnonzero(chosen), replace(evidence, cells=cells), screening.model)
