"""Reads the tuner's own space format."""

import re
import shlex
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tuner.errors import InputError, suggestion
from tuner.space.bind import bind
from tuner.space.declare import located, numeric_range, options
from tuner.space.domains import Domain, Options, member
from tuner.space.expression import Expression
from tuner.space.parameter import Case, Parameter
from tuner.space.parser import parse
from tuner.space.space import Space
from tuner.space.values import as_number
from tuner.text import parse_toml

FORMAT = 1
_KINDS = ("real", "integer", "choice", "ordinal")
_FILE_KEYS = {"format": int, "solver": str, "description": str, "forbidden": list, "parameters": dict}
_CASE_KEYS = dict.fromkeys(_KINDS, list) | {"log": bool, "default": object, "when": str, "flag": str, "help": str}
_TYPE_NAMES = {
    int: "a whole number",
    str: "text in quotes",
    list: "a list in [ ]",
    dict: "a table",
    bool: "true or false",
}
_OTHER_WORDS = {"float": "real", "int": "integer", "categorical": "choice", "values": "choice", "condition": "when"}


def read_toml_space(text: str, path: Path) -> Space:
    data, lines = parse_toml(text, path), _Lines(text, path)
    if isinstance(data.get("format"), int) and data["format"] != FORMAT:
        raise InputError(f"{path} has format {data['format']}; this version reads {FORMAT}. Upgrade racing-tuner.")
    for key, value in data.items():
        with located(lines.place(lines.of_key(key))):
            _check_entry(key, value, _FILE_KEYS)
    table = data.get("parameters", {})
    parameters = [_parameter(name, entry, table, lines) for name, entry in table.items()]
    rules = []
    for rule in data.get("forbidden", []):
        where = lines.place(lines.find(re.escape(str(rule)), lines.of_key("forbidden")))
        with located(where):
            if not isinstance(rule, str):
                raise InputError('a forbidden rule is a condition in quotes, such as "a == 1 and b > 2".')
            rules.append((parse(rule, table), where))
    return Space(path.stem, *bind(parameters, rules, "toml"), data.get("solver"), data.get("description", ""))


def _parameter(name: str, entry: Any, names: Collection[str], lines: "_Lines") -> Parameter:
    position = lines.of_key(name, lines.of_key("parameters"))
    entries = entry if isinstance(entry, list) else [entry]
    with located(lines.place(position)):
        if not entries or not all(isinstance(case, dict) for case in entries):
            if name in _FILE_KEYS:
                raise InputError(f"{name} must stand above [parameters]. Move it to the top of the file.")
            raise InputError(f"{name} needs a domain, such as {{ real = [0, 1] }} or {{ choice = [1, 2] }}.")
        if not re.fullmatch(r"[^\s=#{}`]+", name):
            raise InputError(f"{name!r} cannot be a name. Leave out spaces and the characters = # {{ }} `.")
    cases: list[Case] = []
    for case in entries:
        if len(entries) > 1:
            position = lines.find(rf"\b({'|'.join(_KINDS)})\s*=", position + 1)
        where = lines.place(position)
        with located(f"{where}: {name}"):
            if cases and cases[-1].when is None:
                raise InputError("this case can never apply, as the one before has no `when`. Give that one a `when`.")
            cases.append(_case(case, names, where))
    return Parameter(name, tuple(cases), next((case["help"] for case in entries if "help" in case), ""))


def _case(entry: dict[str, Any], names: Collection[str], where: str) -> Case:
    for key, value in entry.items():
        if isinstance(value, dict) and key not in _CASE_KEYS:
            raise InputError('a name with a dot needs quotes, such as "a.b" = { real = [0, 1] }.')
        _check_entry(key, value, _CASE_KEYS)
    domain = _domain(entry, names)
    default = member(domain, entry["default"], "the default") if "default" in entry else None
    if "flag" in entry:
        _check_flag(entry["flag"], domain)
    when = parse(entry["when"], names) if "when" in entry else None
    return Case(domain, when, default, entry.get("flag"), where=where)


def _domain(entry: dict[str, Any], names: Collection[str]) -> Domain:
    kinds: list[Any] = [kind for kind in _KINDS if kind in entry]
    if len(kinds) != 1:
        raise InputError(f"give exactly one of {', '.join(_KINDS)}.")
    kind, values = kinds[0], entry[kinds[0]]
    for value in values:
        if not isinstance(value, str) and as_number(value) is None:
            raise InputError(f"{value!r} cannot be a value. Use text, a finite number, true or false.")
    if kind in ("real", "integer"):
        bounds: list[Expression] = [parse(value, names) if isinstance(value, str) else value for value in values]
        return numeric_range(kind, bounds, entry.get("log", False))
    if entry.get("log"):
        raise InputError("only a real or an integer can have a log scale. Remove `log`.")
    return options(kind, values)


def _check_flag(flag: str, domain: Domain) -> None:
    try:
        shlex.split(flag)
    except ValueError:
        raise InputError(f"the flag {flag!r} has an open quote. Close it.") from None
    is_boolean = isinstance(domain, Options) and all(isinstance(value, bool) for value in domain.values)
    if "{}" not in flag and not is_boolean:
        raise InputError(f'the flag needs {{}} where the value goes, such as "{flag.rstrip("= ")}={{}}".')


def _check_entry(key: str, value: object, types: dict[str, Any]) -> None:
    if key not in types:
        meant = _OTHER_WORDS.get(key, "")
        raise InputError(f"unknown key {key!r}. {suggestion(meant if meant in types else key, types)}")
    if not isinstance(value, types[key]):
        raise InputError(f"{key} must be {_TYPE_NAMES[types[key]]}, not {value!r}.")


class _Lines:
    """Finds where something stands in the text, since `tomllib` keeps no positions."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = re.sub(r"(?m)^[ \t]*#.*", "", text), path

    def find(self, pattern: str, start: int) -> int:
        found = re.compile(pattern, re.MULTILINE).search(self.text, start)
        return found.start() if found else start

    def of_key(self, key: str, start: int = 0) -> int:
        return self.find(rf"""^[ \t\[]*(parameters\.)?["']?{re.escape(key)}["']?[ \t]*[=.\]]""", start)

    def place(self, position: int) -> str:
        number = self.text.count("\n", 0, position) + 1
        return f"{self.path}, line {number}"
