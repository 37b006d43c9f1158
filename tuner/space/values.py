"""How values are written as text, and when two spellings mean the same value."""

import math
import re
from decimal import Decimal
from numbers import Integral, Real

from tuner.runs import Value

_INTEGER = re.compile(r"[+-]?[0-9]{1,19}")
_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def as_number(value: object) -> int | float | None:
    """The finite number that a value is or spells, if any."""
    if isinstance(value, str):
        text = value.strip()
        if _INTEGER.fullmatch(text):
            return int(text)
        value = float(text) if _REAL.fullmatch(text) else None
    if isinstance(value, int | Integral):
        return int(value) if int(value).bit_length() < 1000 else None
    return float(value) if isinstance(value, float | Real) and math.isfinite(value) else None


def as_text(value: Value) -> str:
    """A value as a program receives it. Numbers have no exponent, which many programs cannot read."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return format(Decimal(repr(float(value) + 0.0)), "f").removesuffix(".0")
    return str(value)


def same(left: object, right: object) -> bool:
    """Equality across spellings: `"1"` equals `1.0`, and `"TRUE"` equals `True`."""
    if left == right:
        return True
    if (isinstance(left, bool) or isinstance(right, bool)) and str(left).lower() == str(right).lower():
        return True
    number = as_number(left)
    return number is not None and number == as_number(right)
