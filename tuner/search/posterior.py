"""What the evidence says: a ranking of the configurations, and the models behind it."""

from collections.abc import Sequence

import numpy as np

from tuner.costs import Cost
from tuner.runs import Status
from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence, Table
from tuner.search.model import SURROGATES
from tuner.search.model.effects import Effects
from tuner.search.model.quality import QualityEffects
from tuner.search.model.run_length import RunLengthEffects
from tuner.search.problem import DEFAULT, Floats, Problem

CAUTION = 1.0
"""Standard deviations added to an estimate, so that a lucky newcomer does not outrank a proven elite."""


class Posterior:
    """The ranked estimates of all configurations. With `pooled`, a surrogate shares the evidence between them."""

    def __init__(self, evidence: Evidence, candidates: Candidates, pooled: bool = True) -> None:
        problem = evidence.problem
        self.effects: Effects = RunLengthEffects(evidence) if problem.cost.is_run_length else QualityEffects(evidence)
        effects = self.effects
        model = next(model for model in SURROGATES if model.suits(problem))
        self.surrogate = model(effects, candidates) if pooled else None
        by_stratum = np.repeat(effects.own[:, None], effects.strata, axis=1)
        self.std: Floats = 2 * effects.own.std() / np.sqrt(effects.runs)
        left_out = np.full(len(self.std), bool(self.surrogate))
        if self.surrogate:
            members = self.surrogate.members
            by_stratum[members] = self.surrogate.member_effects
            left_out[members] = False
            self.std[members] = self.surrogate.member_std()
        self.objective = effects.corrected(effects.objective(by_stratum))
        """On the model's scale and in the order of `effects.configurations`, as is its standard deviation `std`."""
        barred = np.isin(effects.configurations, list(evidence.disqualified))
        order = np.lexsort([self.objective + CAUTION * self.std, left_out, barred])
        if evidence.deterministic:  # a smooth model misses a sharp optimum that the runs themselves show
            first = effects.configurations[order] == evidence.dominating(int(effects.configurations[order[0]]))
            order = np.concatenate([order[first], order[~first]])
        self.ranking: list[int] = effects.configurations[order].tolist()
        """The best first, the disqualified last."""
        self.eligible = self.ranking[: len(order) - int(barred.sum())]
        self.best_effects: Floats = by_stratum[order[0]]


def posterior_of(races: Sequence[Table], candidates: Candidates, cost: Cost, instances: int) -> Posterior | None:
    """The posterior of the stored runs of these races. None if no run was solved."""
    if not any((runs["status"] == Status.SOLVED).any() for runs in races):
        return None
    problem = Problem(candidates.space, cost, instances, (candidates.params(DEFAULT),))
    return Posterior(Evidence.empty(problem).plus(np.concatenate(races)), candidates)
