"""The words that every layer shares: instance, measure, run and outcome."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Literal, NamedTuple, Protocol, TypeAlias

Value: TypeAlias = bool | int | float | str
Configuration: TypeAlias = dict[str, Value]
CostKind: TypeAlias = Literal["steps", "time", "quality"]


@dataclass(frozen=True)
class Instance:
    """One problem to run on."""

    name: str
    """What users see."""
    key: str
    """Its identity: a hash of the content, or the text of a label that is no file."""
    path: Path | None = None
    """The file, where there is one."""
    label: object = None
    """What a function receives: the user's own label, or the file's path as text."""
    arguments: tuple[str, ...] = ()
    """Further words of its line in an instance list."""


@dataclass(frozen=True)
class Measure:
    """How runs are limited and scored."""

    cost: CostKind
    cutoff: float = math.inf
    unit: Literal["steps", "seconds"] = "steps"
    """Of the cutoff and of caps. It follows from `cost`, except for `quality`."""
    par: float = 10.0
    maximize: bool = False

    def score(self, outcome: "Outcome") -> float:
        """What a run at the full cutoff adds to the objective, lower being better. Infinite for a missing quality."""
        solved = outcome.status == Status.SOLVED
        if self.cost == "quality":
            return (-outcome.cost if self.maximize else outcome.cost) if solved else math.inf
        return outcome.cost if solved else self.par * self.cutoff


class Run(NamedTuple):
    """What a target is asked to do."""

    params: Configuration
    instance: Instance
    seed: int
    """From 1 to 2**31 - 1."""
    limit: float
    """The cutoff or a lower cap, in `Measure.unit`. Infinite where there is no cutoff."""
    configuration_id: int = 0
    instance_id: int = 0


class Status(IntEnum):
    """How a run ended. The numbers are stored in study.db."""

    SOLVED = 0
    """It finished within its limit. For `quality`, it gave a number."""
    UNSOLVED = 1
    """It reached its limit or gave up. Below the cutoff, that is a lower bound and no timeout."""
    FAILED = 2
    """It crashed, ran out of memory or printed no readable result. It ranks last."""
    WRONG = 3
    """It gave a wrong answer, or the target rejects the configuration. That disqualifies it."""


class Outcome(NamedTuple):
    """What came of a run."""

    status: Status
    cost: float
    """The steps or seconds used, without penalty, or the quality as the target reported it. Always finite."""
    seconds: float
    """CPU time of the target alone."""
    steps: float = 0.0
    """The work done, where the target counts it."""
    answer: Literal["", "sat", "unsat"] = ""
    """`sat` only with a verified model, so that it can contradict another run's `unsat`."""
    detail: str = ""
    """Of a run that went wrong: the cause on the first line, then the command and the end of its output."""
    wall: float = 0.0
    """How long it kept a worker busy. The pool fills this in."""


def cause_of(detail: str) -> str:
    """What failures of one kind have in common: the start of their detail, before any number."""
    return re.split(r"[\d\n]", detail, maxsplit=1)[0]


class Request(NamedTuple):
    """A run as the search asks for it and the store keeps it: by numbers."""

    race: int
    """From 1. Runs on the test split carry the negated number of their validation."""
    configuration: int
    instance: int
    seed: int
    cap: float


class Runner(Protocol):
    """Where the search and the validation get their outcomes."""

    def run(self, request: Request) -> Outcome:
        """The outcome, once it is known. Raises `Stopped` if it never will be."""

    def expect(self, requests: Iterable[Request]) -> None:
        """Say which requests are likely to follow, the most urgent first, so that idle workers can run ahead.

        This replaces the last forecast and never changes an outcome. Other threads may consume `requests`.
        """

    def release(self, race: int, configuration: int | None = None) -> None:
        """Say that no more requests will come from this race, or for this configuration in it."""


class Stopped(Exception):
    """Time is up, or the user asked to stop."""
