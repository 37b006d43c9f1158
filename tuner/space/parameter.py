"""The parts of a space."""

import shlex
from dataclasses import dataclass, field
from typing import Literal

from tuner.runs import Value
from tuner.space.domains import DependentRange, Domain
from tuner.space.expression import Expression, names_in
from tuner.space.values import as_text


@dataclass(frozen=True)
class Case:
    """A parameter's domain under one condition."""

    domain: Domain
    when: Expression | None = None
    default: Value | None = None
    flag: str | None = None
    """A template for the program's arguments, with `{}` for the value."""
    switch: str | None = None
    """irace's prefix, which is glued to the value."""
    where: str = field(default="", compare=False)
    """The file and line, for messages."""

    @property
    def bound_parents(self) -> list[str]:
        domain = self.domain
        return names_in(domain.low) + names_in(domain.high) if isinstance(domain, DependentRange) else []

    @property
    def parents(self) -> list[str]:
        """The parameters that its condition and bounds read."""
        return names_in(self.when) + self.bound_parents

    def arguments(self, name: str, value: Value) -> list[str]:
        text = as_text(value)
        if self.switch is not None:
            return split_words(self.switch + text)
        if self.flag is None:
            return [f"--{name}={text}"]
        if "{}" not in self.flag:
            return split_words(self.flag) if value else []
        return [word.replace("{}", text) for word in split_words(self.flag) if text or word != "{}"]


@dataclass(frozen=True)
class Parameter:
    """A name and its cases. The first case whose condition holds applies; without one the parameter is inactive."""

    name: str
    cases: tuple[Case, ...]
    help: str = ""


@dataclass(frozen=True)
class Dimension:
    """One axis of the unit cube: a case that has more than one value and can apply."""

    key: str
    """Unique in its space, and unchanged by fixing other parameters."""
    name: str
    kind: Literal["real", "integer", "ordinal", "choice"]
    size: int
    """The number of values; 0 for a real and for dependent bounds."""
    log: bool


def split_words(text: str) -> list[str]:
    """The words that a shell would see, with nothing expanded. A lone quote counts as an ordinary character."""
    if "'" in text or '"' in text or "\\" in text:
        try:
            return shlex.split(text)
        except ValueError:
            pass
    return text.split()
