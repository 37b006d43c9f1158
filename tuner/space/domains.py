"""The values that a parameter can take, and where each lies in the unit interval."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tuner.errors import InputError, suggestion
from tuner.runs import Value
from tuner.space.expression import Expression, show
from tuner.space.values import as_number, as_text, same

SIGNIFICANT_DIGITS = 4


@dataclass(frozen=True)
class Options:
    """A list of values."""

    kind: Literal["choice", "ordinal"]
    values: tuple[Value, ...]

    @property
    def size(self) -> int:
        return len(self.values)

    def at(self, unit: float) -> Value:
        last = len(self.values) - 1
        return self.values[max(0, min(int(unit * (last + 1)), last))]

    def position(self, value: Value) -> float:
        return (self.values.index(self.nearest(value)) + 0.5) / len(self.values)

    def find(self, value: object) -> Value | None:
        """The domain's own spelling of a value, or None if the value lies outside."""
        for option in self.values:
            if option == value:
                return option
        return next((option for option in self.values if same(option, value)), None)

    def nearest(self, value: Value) -> Value:
        found = self.find(value)
        return self.at(0.5) if found is None else found

    def remedy(self, value: object) -> str:
        return suggestion(str(value), map(as_text, self.values))

    def __str__(self) -> str:
        return "{" + ", ".join(_quoted_if_odd(as_text(value)) for value in self.values) + "}"


@dataclass(frozen=True)
class Range:
    """The numbers between two bounds, both included."""

    kind: Literal["real", "integer"]
    low: float
    high: float
    log: bool = False
    digits: int | None = None
    """Decimal places of a real. Without them, a real keeps `SIGNIFICANT_DIGITS` of its range."""

    @property
    def size(self) -> int:
        """The number of values, or 0 for a continuum."""
        return int(self.high - self.low) + 1 if self.kind == "integer" or self.low == self.high else 0

    def at(self, unit: float) -> Value:
        low, high = self.low, self.high
        unit = 0.0 if unit < 0 else 1.0 if unit > 1 else float(unit)
        if self.kind == "integer":
            # The integer i owns the reals from i up to i + 1.
            whole = int(low * ((high + 1) / low) ** unit) if self.log else low + int(unit * (high + 1 - low))
            return low if whole < low else high if whole > high else whole
        if low == high or unit == 0 or unit == 1:
            return high if unit else low
        value = math.exp(math.log(low) * (1 - unit) + math.log(high) * unit) if self.log else low + unit * (high - low)
        digits = self.digits
        if digits is None:
            scale = min(value, high - low) if self.log else high - low
            digits = SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(scale))
        value = round(value, digits) + 0.0
        return low if value < low else high if value > high else value

    def position(self, value: Value) -> float:
        number, low, high = self.nearest(value), self.low, self.high
        if self.kind == "integer":
            number, high = number + 0.5, high + 1
        if self.log:
            number, low, high = math.log(number), math.log(low), math.log(high)
        return (number - low) / (high - low) if high > low else 0.5

    def find(self, value: object) -> Value | None:
        """A value as a number of this kind, or None if it lies outside."""
        number = None if isinstance(value, bool) else as_number(value)
        if number is None or not self.low <= number <= self.high:
            return None
        if self.kind == "real":
            return float(number)
        return int(number) if number == int(number) else None

    def nearest(self, value: Value) -> float:
        number = as_number(value)
        inside = min(max(float(self.at(0.5)) if number is None else number, self.low), self.high)
        return round(inside) if self.kind == "integer" else float(inside)

    def remedy(self, value: object) -> str:
        return f"Give {'a whole' if self.kind == 'integer' else 'a'} number in that range."

    def __str__(self) -> str:
        return f"[{as_text(self.low)}, {as_text(self.high)}]"


@dataclass(frozen=True)
class DependentRange:
    """A range with a bound that is computed from other parameters."""

    kind: Literal["real", "integer"]
    low: Expression
    high: Expression
    log: bool = False
    digits: int | None = None
    size = 0

    def between(self, low: float, high: float) -> Range:
        """The range for the bounds' current values. It may be empty."""
        if self.kind == "integer":
            # The slack keeps 0.1 * 30 from counting as more than 3.
            return Range(self.kind, math.ceil(round(low, 9)), math.floor(round(high, 9)), self.log)
        return Range(self.kind, float(low), float(high), self.log, self.digits)

    def find(self, value: object) -> Value | None:
        """As `Range.find`, within the bounds that are constant."""
        low, high = as_number(self.low), as_number(self.high)
        return Range(self.kind, -math.inf if low is None else low, math.inf if high is None else high).find(value)

    def remedy(self, value: object) -> str:
        return Range(self.kind, 0, 0).remedy(value)

    def __str__(self) -> str:
        return f"[{show(self.low)}, {show(self.high)}]"


Domain: TypeAlias = Options | Range | DependentRange


def member(domain: Domain, value: object, role: str) -> Value:
    """A value in the domain's own spelling. `role` names it in the error if it lies outside."""
    found = domain.find(value)
    if found is None:
        raise InputError(f"{role} {value!r} is not in {domain}. {domain.remedy(value)}")
    return found


def _quoted_if_odd(text: str) -> str:
    return text if text and " " not in text and "," not in text else f'"{text}"'
