"""What the evidence says: a ranking of the configurations, and the models behind it."""

import numpy as np

from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence
from tuner.search.model.effects import Effects
from tuner.search.model.quality import Quality
from tuner.search.model.run_length import RunLength
from tuner.search.model.surface import Surface
from tuner.search.problem import Floats

CAUTION = 1.0
"""Standard deviations added to an estimate, so that a lucky newcomer does not outrank a proven elite."""


class Belief:
    def __init__(self, evidence: Evidence, candidates: Candidates) -> None:
        quality = evidence.problem.measure.cost == "quality"
        self.effects: Effects = Quality(evidence) if quality else RunLength(evidence)
        effects = self.effects
        self.surface = Surface(effects, candidates) if evidence.problem.model else None
        by_stratum = np.repeat(effects.own[:, None], effects.strata, axis=1)
        self.doubt: Floats = 2 * effects.own.std() / np.sqrt(effects.runs)
        left_out = np.full(len(self.doubt), bool(self.surface))
        if self.surface:
            members = self.surface.members
            by_stratum[members] = self.surface.member_effects
            left_out[members] = False
            self.doubt[members] = self.surface.member_doubt()
        self.objective = effects.corrected(effects.objective(by_stratum))
        """On the model's scale and in the order of `effects.configurations`, as is its standard deviation `doubt`."""
        barred = np.isin(effects.configurations, list(evidence.disqualified))
        order = np.lexsort([self.objective + CAUTION * self.doubt, left_out, barred])
        if evidence.deterministic:  # a smooth model misses a sharp optimum that the runs themselves show
            first = effects.configurations[order] == evidence.outdoer(int(effects.configurations[order[0]]))
            order = np.concatenate([order[first], order[~first]])
        self.ranking: list[int] = effects.configurations[order].tolist()
        """The best first, the disqualified last."""
        self.eligible = self.ranking[: len(order) - int(barred.sum())]
        self.best_effects: Floats = by_stratum[order[0]]
