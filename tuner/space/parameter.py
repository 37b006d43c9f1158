"""The parts of a space, and their form as plain data. Studies keep that form: add optional keys, and change none."""

import shlex
from dataclasses import dataclass, field
from typing import Any, Literal

from tuner.runs import Value
from tuner.space.domains import DependentRange, Domain, Options, Range
from tuner.space.expression import Expression, names_in
from tuner.space.values import as_text

_PLAIN_KEYS = ("default", "flag", "switch", "off_flag")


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
    off_flag: str | None = None
    """The arguments for false, where `flag` has those for true."""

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
            return split_words(self.flag if value else self.off_flag or "")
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


def parameter_to_data(parameter: Parameter) -> dict[str, Any]:
    return {"name": parameter.name, "help": parameter.help, "cases": [case_to_data(case) for case in parameter.cases]}


def case_to_data(case: Case) -> dict[str, Any]:
    domain = case.domain
    data: dict[str, Any] = {"kind": domain.kind}
    if isinstance(domain, Options):
        data["values"] = domain.values
    else:
        data |= {"low": domain.low, "high": domain.high, "log": domain.log, "digits": domain.digits}
    data |= {"when": case.when, "default": case.default, "flag": case.flag, "switch": case.switch}
    data["off_flag"] = case.off_flag
    return {key: value for key, value in data.items() if value is not None}


def parameter_from_data(data: dict[str, Any]) -> Parameter:
    cases = (
        Case(_domain(case), tree_from_data(case.get("when")), **{key: case.get(key) for key in _PLAIN_KEYS})
        for case in data["cases"]
    )
    return Parameter(data["name"], tuple(cases), data["help"])


def tree_from_data(data: Any) -> Any:
    return tuple(map(tree_from_data, data)) if isinstance(data, list) else data


def _domain(data: dict[str, Any]) -> Domain:
    if "values" in data:
        return Options(data["kind"], tuple(data["values"]))
    low, high = tree_from_data(data["low"]), tree_from_data(data["high"])
    shape = DependentRange if isinstance(low, tuple) or isinstance(high, tuple) else Range
    return shape(data["kind"], low, high, data["log"], data.get("digits"))
