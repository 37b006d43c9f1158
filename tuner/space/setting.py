"""A setting as a program describes it, and the part of its range that is worth searching."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import tomlkit

from tuner.errors import InputError
from tuner.runs import Value
from tuner.space.domains import Options, Range, member

Kind: TypeAlias = Literal["boolean", "integer", "real", "text"]
Entry: TypeAlias = dict[str, Any]
"""A parameter's table in a space file."""

SWITCH: Entry = {"choice": [True, False]}
_SMALL_VALUES = (-1, 0, 1, 2, 5, 20)
_TRUTH = {"on": True, "yes": True, "off": False, "no": False}


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Kind
    default: Value | None = None
    low: float = -math.inf
    high: float = math.inf
    values: tuple[Value, ...] = ()
    """All that it takes, if the program lists them."""
    help: str = ""
    flag: str | tuple[str, str] | None = None
    """As in a space file."""

    def parsed(self, value: Value) -> Value:
        """The value in this setting's own type. It must be one that the program takes."""
        if self.kind == "boolean":
            return member(Options("choice", (True, False)), _TRUTH.get(str(value).lower(), value), "the value")
        if self.values:
            return member(Options("choice", self.values), value, "the value")
        if self.kind == "text":
            return str(value)
        if (found := Range(self.kind, self.low, self.high).find(value)) is None:
            number = "a whole number" if self.kind == "integer" else "a finite number"
            raise InputError(f"{self.name} takes {number} from {self.low:.10g} to {self.high:.10g}, not {value!r}.")
        return found

    def around_default(self, spread: float) -> Entry | None:
        """A domain within the bounds, which are often 0 and the largest integer. None if there is no telling."""
        if self.kind == "boolean":
            return SWITCH
        if self.values:
            return {"choice": list(self.values)} if len(self.values) > 1 else None
        low, high, default = self.low, self.high, self.default
        if self.kind == "text" or low == high or not isinstance(default, int | float) or not math.isfinite(default):
            return None
        if self.kind == "integer" and high - low <= 3:
            return {"ordinal": list(range(int(low), int(high) + 1))}
        if high - low <= ((20 if self.kind == "integer" else 1) if default <= 0 else min(10 * default, 1000)):
            return self.fitted({self.kind: [low, high]})
        if default <= 0:
            small = {"ordinal": [value for value in _SMALL_VALUES if value >= 0 or default < 0 or low == -1]}
            return self.fitted(small if self.kind == "integer" else {"real": [min(default, 0.0), 1.0]})
        least = max(1, default // spread) if self.kind == "integer" else float(f"{default / spread:g}")
        return self.fitted({self.kind: [least, float(f"{default * spread:g}")], "log": True})

    def fitted(self, wanted: Entry) -> Entry | None:
        """A domain, cut to what the program takes and widened to hold its default. None if only that is left."""
        kind = next(key for key in wanted if key != "log")
        if self.default is None:
            return None
        if kind in ("choice", "ordinal"):
            values = [value for value in wanted[kind] if self._takes(value)]
            values += [self.default] * (self.default not in values)
            return {kind: sorted(values) if kind == "ordinal" else values} if len(values) > 1 else None
        default, number = float(self.default), int if kind == "integer" else float
        low, high = min(max(wanted[kind][0], self.low), default), max(min(wanted[kind][1], self.high), default)
        log = {"log": True} if wanted.get("log") and low > 0 else {}
        return {kind: [number(low), number(high)], **log} if low < high else None

    def entry(self, domain: Entry) -> Entry:
        flag = list(self.flag) if isinstance(self.flag, tuple) else self.flag
        rest = {"default": self.default, "flag": flag, "help": self.help or None}
        return domain | {key: value for key, value in rest.items() if value is not None}

    def _takes(self, value: Value) -> bool:
        try:
            self.parsed(value)
        except InputError:
            return False
        return True


def toml_line(name: str, entry: Entry) -> str:
    table = tomlkit.inline_table()
    table.update(entry)
    return f"{tomlkit.key(name).as_string()} = {{ {table.as_string()[1:-1].strip()} }}"
