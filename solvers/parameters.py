"""A solver's parameter: its domain, its default and its help, and the checking of values against them."""

import difflib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from solvers.errors import SolverInputError

Value = str | int | float
Params = Mapping[str, Value]


@dataclass(frozen=True)
class Real:
    low: float
    high: float

    def __str__(self) -> str:
        return f"a number from {self.low:g} to {self.high:g}"

    def accept(self, value: object) -> Value | None:
        if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
            return None
        return float(value) if self.low <= value <= self.high else None  # type: ignore[operator]


@dataclass(frozen=True)
class Integer:
    low: int
    high: int

    def __str__(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"

    def accept(self, value: object) -> Value | None:
        number = Real(self.low, self.high).accept(value)
        return int(number) if isinstance(number, float) and number == math.floor(number) else None


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]

    def __str__(self) -> str:
        return "one of " + ", ".join(self.options)

    def accept(self, value: object) -> Value | None:
        return str(value) if isinstance(value, str) and value in self.options else None


@dataclass(frozen=True)
class Parameter:
    name: str
    domain: Real | Integer | Choice
    default: Value | Callable[[int, Params], Value]
    """A value, or a function of the clause length and of the values given or declared earlier."""
    help: str

    def accept(self, value: object) -> Value:
        accepted = self.domain.accept(value)
        if accepted is None:
            hint = suggestion(str(value), self.domain.options) if isinstance(self.domain, Choice) else ""
            raise SolverInputError(f"{self.name} must be {self.domain}; got {value!r}.{hint}")
        return accepted

    def parse(self, text: str) -> Value:
        if not isinstance(self.domain, Choice):
            try:
                number = float(text)
            except ValueError:
                return self.accept(text)
            return self.accept(number)
        return self.accept(text.strip())


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {close[0]}?" if close else ""
