"""What a scenario file asks for, in the tuner's own terms."""

from dataclasses import dataclass

from tuner.costs import Cost
from tuner.runs import Configuration, Instance
from tuner.space import Space
from tuner.targets.runner import RunnerSpec


@dataclass(frozen=True)
class Scenario:
    """None stands for whatever the file leaves open."""

    space: Space
    runner: RunnerSpec
    train: list[Instance]
    test: list[Instance]
    """Empty where the file names no test instances."""
    initial: list[Configuration]
    cost: Cost
    budget: str | None
    """`5000runs`, `3600s` of wall clock, or `3600cpu` for the sum of the seconds that runs report."""
    deterministic: bool = False
    seed: int | None = None
    jobs: int | None = None
    confidence: float | None = None
    first_test: int | None = None
    notes: tuple[str, ...] = ()
    """Sentences for the user, about what has no effect here or was left out."""
