"""Reads the part of R that irace scenarios are written in: assignments of constants."""

import re
from collections.abc import Collection
from pathlib import Path

from tuner.errors import InputError, suggestion
from tuner.scenario.settings import Setting, Settings
from tuner.space.declare import located
from tuner.space.evaluate import evaluator
from tuner.space.expression import names_in
from tuner.space.lines import QUOTED, statements, unquote
from tuner.space.parser import parse
from tuner.space.values import as_text

_ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=(?!=)|<-)\s*(.*)")
_STATEMENT = re.compile(rf"(?:{QUOTED}|[^;])++")
_UNSET = ("NA", "NULL")


def read_r_settings(text: str, path: Path, keys: Collection[str]) -> Settings:
    """The last value of each key, as text. `keys` are the ones that may occur."""
    entries: dict[str, Setting] = {}
    for line, where in statements(text, path):
        for statement in filter(None, map(str.strip, _STATEMENT.findall(line))):
            with located(where):
                found = _ASSIGNMENT.fullmatch(statement)
                if not found:
                    raise InputError(f"`{statement[:200]}` is not `key = value`. R code is not run here: remove it.")
                key, value = found.groups()
                # irace leaves names with a leading dot to the user.
                if key not in keys and not key.startswith("."):
                    raise InputError(f"unknown key {key!r}. {suggestion(key, keys)}")
                if value in _UNSET:
                    entries.pop(key, None)
                else:
                    entries[key] = Setting(key, _constant(key, value), where)
    return Settings(path, entries)


def _constant(key: str, code: str) -> str:
    if re.fullmatch(QUOTED, code):
        return unquote(code)
    try:
        tree = parse({"T": "TRUE", "F": "FALSE"}.get(code, code))
    except InputError:
        tree = None
    value = None if tree is None or names_in(tree) else evaluator(tree)({})
    if value is None:
        raise InputError(
            f"the value of {key}, `{code[:200]}`, is not a number, TRUE, FALSE or text in straight quotes. "
            "R code is not run here: write the value itself."
        )
    return as_text(value)
