"""What each configuration would score on all training instances.

The mean of its own runs would mislead: configurations meet different instances, and under different caps.
"""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.runs import Measure
from tuner.search.belief import CAUTION, Belief
from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence
from tuner.search.problem import Floats, Problem
from tuner.search.records import RUN, as_row
from tuner.space import Space
from tuner.store.reader import Reader


class Estimate(NamedTuple):
    configuration: int
    value: float | None
    """Cautious, as in the search's own ranking. None for a configuration that is disqualified."""
    likeliest: float
    runs: int


def estimates(store: Reader, space: Space, measure: Measure, finished: bool) -> list[Estimate]:
    """In the order of the configurations' numbers. A finished study never counted the races that it left open."""
    races = [n for (n,) in store.query("SELECT number FROM races WHERE ending IS NOT NULL OR NOT ?", finished)]
    tables = [np.array([as_row(request, outcome, 1.0) for request, outcome in store.runs(n)], RUN) for n in races]
    if not sum(map(len, tables)):
        return []
    candidates = Candidates(space, store.configurations())
    problem = Problem(space, measure, len(store.instances("train")), (candidates.params(0),))
    evidence = Evidence.empty(problem).plus(np.concatenate(tables))
    with threadpool_limits(1):
        belief = Belief(evidence, candidates)
    effects = belief.effects
    values = np.stack([effects.in_units(np.clip(v, -200, 200)) for v in (_cautious(belief), belief.objective)], axis=1)
    if measure.cost != "quality":
        values = np.minimum(values, measure.par * measure.cutoff)
    rows = zip(effects.configurations.tolist(), values.tolist(), effects.runs, strict=True)
    return [
        Estimate(number, None if number in evidence.disqualified else cautious, likeliest, int(runs))
        for number, (cautious, likeliest), runs in rows
    ]


def _cautious(belief: Belief) -> Floats:
    objective = belief.objective + CAUTION * belief.doubt
    # Whoever has no place in the model ranks after the best, however lucky its few runs were.
    best = belief.effects.configurations == belief.ranking[0]
    return np.asarray(np.where(best, objective, np.maximum(objective, objective[best] + 1e-6)))
