"""Reads irace parameter files."""

import re
from pathlib import Path

from tuner.errors import InputError, suggestion
from tuner.space.bind import bind
from tuner.space.declare import QUOTED, located, numeric_range, options, r_statements, statements, unquote
from tuner.space.domains import Domain
from tuner.space.expression import Expression
from tuner.space.parameter import Case, Parameter
from tuner.space.parser import parse
from tuner.space.space import Space
from tuner.space.values import as_number, as_text
from tuner.text import read_text

DEFAULT_DIGITS = 4
MAX_DIGITS = 15

_TYPES = ("c", "o", "i", "r", "i,log", "r,log")
_SECTIONS = ("[forbidden]", "[global]")
_HEAD = re.compile(rf"""([^\s"']+)\s*({QUOTED})\s*(\w+(?:\s*,\s*\w+)?)\s*\(""")
_PIECE = re.compile(rf"{QUOTED}|.")


def read_irace_space(text: str, path: Path, digits: int | None = None, forbidden_file: Path | None = None) -> Space:
    """The space in the text. `digits` and `forbidden_file` are scenario keys, older than the file's sections."""
    sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("", *_SECTIONS)}
    section = ""
    for line, where in statements(text, path):
        if line.startswith("["):
            section = "".join(line.split())
            if section not in _SECTIONS:
                raise InputError(f"{where}: unknown section {line}. {suggestion(section, _SECTIONS)}")
        else:
            sections[section].append((line, where))
    for line, where in sections["[global]"]:
        with located(where):
            digits = _global_digits(line)
    parameters = []
    for line, where in sections[""]:
        with located(where):
            parameters.append(_parameter(line, where, DEFAULT_DIGITS if digits is None else digits))
    if forbidden_file:
        sections["[forbidden]"] += statements(read_text(forbidden_file), forbidden_file)
    names = {parameter.name for parameter in parameters}
    rules = []
    for line, where in r_statements(sections["[forbidden]"]):
        with located(where):
            rules.append((parse(line, names), where))
    return Space(path.stem, *bind(parameters, rules, "irace"))


def _global_digits(line: str) -> int:
    key, *value = re.split(r"\s*(?:=|<-)\s*", line, maxsplit=1)
    if key != "digits":
        raise InputError(f"unknown key {key!r} in [global]. {suggestion(key, ['digits'])}")
    number = as_number(text := "".join(value))
    if number is None or number not in range(1, MAX_DIGITS + 1):
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {text!r}.")
    return int(number)


def _parameter(line: str, where: str, digits: int) -> Parameter:
    head = _HEAD.match(line)
    if not head:
        raise InputError(
            'expected `name "switch" type (domain)`, such as `ants "--ants " i (5, 100)`, with straight quotes, '
            f"but found `{line[:200]}`."
        )
    name, switch, kind = head[1], unquote(head[2]), "".join(head[3].split())
    if kind not in _TYPES:
        raise InputError(f"{name} has the unknown type {kind!r}. {suggestion(kind, _TYPES)}")
    items, rest = _items(line[head.end() :])
    if rest and not rest.startswith("|"):
        raise InputError(f"unexpected `{rest[:200]}` after the domain of {name}. A condition starts with '|'.")
    case = Case(_domain(kind, items, digits), parse(rest[1:]) if rest else None, switch=switch, where=where)
    return Parameter(name, (case,))


def _items(text: str) -> tuple[list[str], str]:
    """The items of a domain up to its closing bracket, and the text after that."""
    items, depth = [""], 0
    for piece in _PIECE.finditer(text):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if depth < 0:
            return [item.strip() for item in items], text[piece.end() :].strip()
        if piece[0] == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece[0]
    raise InputError("the domain has no closing ')'. Add it.")


def _domain(kind: str, items: list[str], digits: int) -> Domain:
    for item in items:
        if not item:
            raise InputError('the domain has a gap. Remove the spare comma, or write "" for an empty value.')
        if re.search("[\"\u201c\u201d]|^'", item) and not re.fullmatch(QUOTED, item):
            raise InputError(f"the value {item} is quoted wrongly. Use straight quotes, and a comma between values.")
    values = [unquote(item) for item in items]
    if kind in ("c", "o"):
        return options("choice" if kind == "c" else "ordinal", values)
    bounds: list[Expression] = [parse(value) for value in values]
    if kind.startswith("i"):
        return numeric_range("integer", bounds, kind.endswith("log"))
    # Rounding to fewer places than a bound has would pile values up on that bound.
    places = [len(as_text(bound).partition(".")[2]) for bound in bounds if isinstance(bound, float)]
    return numeric_range("real", bounds, kind.endswith("log"), max([digits, *places]))
