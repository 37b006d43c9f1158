"""The effort to a solution, in steps or in time. An unsolved run counts as `par` cutoffs."""

import math
from abc import abstractmethod
from dataclasses import dataclass

from tuner.costs.base import Cost, Unit, fault_in
from tuner.runs import Facts, Outcome, Status

CAPPED_SCORE = 2
"""In caps. Runs that met a cap tie behind those that did not, without the penalty of a timeout."""


class RunLength(Cost):
    is_run_length = True

    @abstractmethod
    def measure(self, facts: Facts) -> float | None:
        """The effort of a run whose target reported no `value`."""

    @property
    def label(self) -> str:
        return f"PAR{self.par:g} ({self.unit})"

    def judge_exit(self, facts: Facts, limit: float) -> Outcome:
        """A run that finished is solved even beyond its cap, but not beyond the cutoff."""
        value = self.measure(facts) if facts.value is None else facts.value
        if facts.exit != "finished":
            # A run that gives up early is charged its whole limit: it would not have finished within it.
            used = value if value and 0 < value < math.inf else None
            cost = limit if math.isfinite(limit) else used or 0.0
            return self._outcome(facts, Status.UNSOLVED, cost, used or cost)
        if value is None or not math.isfinite(value):
            return self.failed(facts, fault_in(facts, value))
        if value < 0:
            cause = f"It reported {value:g}, but {self.name} cannot be negative (--cost quality takes any number)."
            return self.failed(facts, cause)
        status = Status.SOLVED if value <= self.cutoff else Status.UNSOLVED
        return self._outcome(facts, status, min(value, self.cutoff), min(value, self.cutoff))

    def failed(self, facts: Facts, cause: str, status: Status = Status.FAILED) -> Outcome:
        """A failed run is charged its time, which still comes out of a budget."""
        return super().failed(facts, cause, status)._replace(cost=facts.seconds if self.unit == "seconds" else 0.0)

    def score(self, status: Status, value: float) -> float:
        if status >= Status.FAILED:
            return math.nan
        return value if status == Status.SOLVED else self.par * self.cutoff

    def race_score(self, status: Status, value: float, cap: float) -> float:
        if cap < self.cutoff and (status == Status.UNSOLVED or (status == Status.SOLVED and value > cap)):
            return CAPPED_SCORE * cap
        return value if status == Status.SOLVED else self.par * self.cutoff

    def _outcome(self, facts: Facts, status: Status, cost: float, used: float) -> Outcome:
        steps = facts.steps if facts.steps is not None else used if self.unit == "steps" else 0.0
        return Outcome(status, cost, facts.seconds, steps, facts.answer, "", facts.wall)


@dataclass(frozen=True)
class Steps(RunLength):
    """A count of work that the target reports."""

    name = "steps"
    is_reported = True
    required_unit = "steps"

    def measure(self, facts: Facts) -> float | None:
        return facts.steps


@dataclass(frozen=True)
class Time(RunLength):
    """CPU seconds."""

    name = "time"
    is_reported = False
    required_unit = "seconds"
    unit: Unit = "seconds"

    def measure(self, facts: Facts) -> float | None:
        return facts.seconds


@dataclass(frozen=True)
class Wall(Time):
    """Seconds on the wall clock, which is what counts for a parallel program."""

    name = "wall"
    on_clock = True

    @property
    def label(self) -> str:
        return f"PAR{self.par:g} (wall-clock seconds)"

    def measure(self, facts: Facts) -> float | None:
        return facts.wall if facts.elapsed is None else facts.elapsed
