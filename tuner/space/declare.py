"""What the readers of every format share: statements, checked domains, and errors that carry their line."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from tuner.errors import InputError
from tuner.runs import Value
from tuner.space.domains import DependentRange, Options, Range
from tuner.space.expression import Expression, evaluator, names_in, show
from tuner.space.values import as_number, as_text

QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""

_CODE = re.compile(rf"""(?:{QUOTED}|[^#])*+""")
_ESCAPES = {"t": "\t", "n": "\n"}
MAX_INTEGER = 2**63


def statements(text: str, path: Path, *, quotes: bool = True) -> Iterator[tuple[str, str]]:
    """Each line that holds more than a comment, without the comment, and its place for messages."""
    for number, line in enumerate(text.split("\n"), start=1):
        code = _CODE.match(line) if quotes and "#" in line else None
        if statement := (code[0] if code else line.partition("#")[0]).strip():
            yield statement, f"{path}, line {number}"


def r_statements(lines: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Joins lines as R does: one that ends in an operator or inside brackets goes on in the next."""
    parts, start, depth = [], "", 0
    for line, where in lines:
        parts.append(line)
        code, start = re.sub(QUOTED, "''", line), start or where
        depth += sum(map(code.count, "({")) - sum(map(code.count, ")}"))
        if depth <= 0 and not code.endswith(("&", "|", "+", "-", "*", "/", "=")):
            yield " ".join(parts), start
            parts, start, depth = [], "", 0
    if parts:
        yield " ".join(parts), start


def unquote(word: str) -> str:
    """The text of a word that may be an R string."""
    if not re.fullmatch(QUOTED, word):
        return word
    return re.sub(r"""\\([\\"'tn])""", lambda found: _ESCAPES.get(found[1], found[1]), word[1:-1])


@contextmanager
def located(where: str) -> Iterator[None]:
    """Puts a place in front of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def options(kind: Literal["choice", "ordinal"], values: Sequence[Value]) -> Options:
    if not values:
        raise InputError("the list of values is empty. Give at least one.")
    for counts in (Counter(values), Counter(map(as_text, values))):
        value, count = counts.most_common(1)[0]
        if count > 1:
            raise InputError(f"the value {value!r} is listed twice. Remove one.")
    return Options(kind, tuple(values))


def numeric_range(
    kind: Literal["real", "integer"], bounds: Sequence[Expression], log: bool, digits: int | None = None
) -> Range | DependentRange:
    if len(bounds) != 2:
        raise InputError(f"a range needs two bounds, low and high, not {len(bounds)}. Decimals take a point.")
    low, high = (bound if names_in(bound) else _constant(kind, bound, log) for bound in bounds)
    if isinstance(low, tuple | str) or isinstance(high, tuple | str):
        return DependentRange(kind, low, high, log, digits)
    if low > high:
        raise InputError(f"the lower bound {low} is above the upper bound {high}. Swap them.")
    if not math.isfinite(high - low):
        raise InputError("the range is too wide to compute with. Narrow it.")
    return Range(kind, low, high, log, digits)


def _constant(kind: str, bound: Expression, log: bool) -> float:
    value = evaluator(bound)({})
    number = None if isinstance(value, bool) else as_number(value)
    if number is None:
        raise InputError(f"the bound {show(bound)[:80]} is not a finite number.")
    if log and number <= 0:
        raise InputError(f"a log scale needs bounds above 0, not {number}. Raise the bound or use a linear scale.")
    if kind == "real":
        return float(number)
    if number != int(number) or abs(number) > MAX_INTEGER:
        raise InputError(f"the bound {number} is not a whole number within 64 bits. Change it, or use a real.")
    return int(number)
