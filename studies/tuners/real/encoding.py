"""A configuration as questions that a tree can ask. The default answers no to all of them."""

from collections.abc import Callable, Collection
from functools import partial
from operator import eq, ge, le, ne

import numpy as np

from studies.tuners.real.forest import Flags
from studies.tuners.real.problems import Problem
from tuner.runs import Configuration, Value
from tuner.space.domains import Options, Range

STEPS = 16
"""A range is cut into this many parts, on its own scale."""


class Encoding:
    def __init__(self, problem: Problem, names: Collection[str]) -> None:
        """It asks about the parameters in `names` alone."""
        self.size = 0
        self._questions: dict[str, list[tuple[int, Callable[[Value], bool]]]] = {}
        for parameter in problem.space.parameters:
            domain = parameter.cases[0].domain
            assert isinstance(domain, Options | Range)
            questions = _questions(domain, problem.defaults[parameter.name]) if parameter.name in names else []
            self._questions[parameter.name] = list(enumerate(questions, self.size))
            self.size += len(questions)

    def __call__(self, changes: Configuration) -> Flags:
        answers = np.zeros(self.size, bool)
        for name, value in changes.items():
            answers[[column for column, question in self._questions[name] if question(value)]] = True
        return answers


def _questions(domain: Options | Range, default: Value) -> list[Callable[[Value], bool]]:
    """Whether it is a given choice, or whether it lies at least as far from the default as a given number."""
    if isinstance(domain, Options):
        others = [value for value in domain.values if value != default]
        if domain.kind == "choice":
            return [partial(ne, default)] * (len(others) > 1) + [partial(eq, value) for value in others]
    else:
        others = sorted({domain.at(step / STEPS) for step in range(1, STEPS)} - {default})
    return [partial(le if le(default, value) else ge, value) for value in others]
