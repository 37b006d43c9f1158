"""What an optimizer has left to prove when its time is up."""

from dataclasses import dataclass

from tuner.costs.base import Unit
from tuner.costs.quality import Quality
from tuner.runs import Facts, Outcome

NO_BOUND = 100.0


@dataclass(frozen=True)
class Gap(Quality):
    """The distance between the best solution and the dual bound, in percent of the larger one.

    It is 0 for a run that finished, and 100 without a solution, without a bound, or where their signs differ.
    """

    name = "gap"
    required_unit = "seconds"
    unit: Unit = "seconds"

    @property
    def label(self) -> str:
        return super().label if self.relative else "mean gap (%)"

    def judge_exit(self, facts: Facts, limit: float) -> Outcome:
        primal, dual = facts.primal, facts.dual
        if facts.exit == "finished" or (primal is not None and primal == dual):
            gap = 0.0
        elif primal is None or dual is None or primal * dual < 0:
            gap = NO_BOUND
        else:
            gap = 100 * abs(primal - dual) / max(abs(primal), abs(dual))
        return super().judge_exit(facts._replace(value=gap), limit)
