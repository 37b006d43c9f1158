"""Reads the assignments of an R file, without running R."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from tuner.cores import usable_cores
from tuner.errors import InputError
from tuner.runs import Value
from tuner.scenario.scenario import resolve
from tuner.space.declare import QUOTED, located, r_statements, statements, unquote
from tuner.space.expression import evaluator, names_in
from tuner.space.parser import MAX_DEPTH, MAX_SEQUENCE, parse
from tuner.space.values import as_text
from tuner.text import read_text

Vector: TypeAlias = tuple[Value, ...]
"""Every value of R is one. NA and NULL are empty."""

_ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=(?!=)|<<?-)\s*(.*)")
_INCLUSION = re.compile(r"(?:source|include\.scenario)\s*\((.*)\)")
_TOKEN = re.compile(rf"{QUOTED}|(?:\w+::)?[\w.]+|\s+|[=!<>]=|.")
_CONSTANTS: dict[str, Vector] = {"T": (True,), "F": (False,), "NA": (), "NULL": ()}
_MOST_INCLUSIONS = 100


class Variable(NamedTuple):
    value: Vector | InputError
    """The error, if only R could tell. It matters only where the value is needed."""
    where: str
    used: bool = False
    """Whether a later statement reads it."""


def read_variables(text: str, path: Path) -> dict[str, Variable]:
    """The variables at the end of the file."""
    reader = _Reader()
    reader.read(text, path)
    return reader.variables


class _Reader:
    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self._folder = Path()
        self._inclusions = 0

    def read(self, text: str, path: Path) -> None:
        for line, where in r_statements(statements(text, path)):
            for tokens in filter(None, _split(_TOKEN.findall(line), ";")):
                self._folder, statement = resolve(".", path.parent), "".join(tokens)
                if found := _ASSIGNMENT.fullmatch(statement):
                    self.variables[found[1]] = Variable(self._value_or_error(found[1], found[2]), where)
                    continue
                with located(where):
                    file = self._included(statement)
                    included = read_text(file)
                self.read(included, file)

    def _included(self, statement: str) -> Path:
        if not (found := _INCLUSION.fullmatch(statement)):
            raise InputError(f"`{statement[:200]}` is not `key = value`. R code is not run here: remove it.")
        self._inclusions += 1
        if self._inclusions > _MOST_INCLUSIONS:
            raise InputError("the file includes itself. Remove this line.")
        return resolve(" ".join(map(_text, self._value(_split(_TOKEN.findall(found[1]), ",")[0], 0))), self._folder)

    def _value_or_error(self, name: str, code: str) -> Vector | InputError:
        try:
            return self._value(_TOKEN.findall(code), 0)
        except InputError as error:
            return InputError(f"the value of {name}, `{code[:200]}`, cannot be read: {error}")

    def _value(self, tokens: Sequence[str], depth: int) -> Vector:
        if depth > MAX_DEPTH:
            raise InputError("it is nested too deeply.")
        if len(ends := _split(tokens, ":")) == 2:
            return _sequence(*(self._value(end, depth + 1) for end in ends))
        # Texts, variables and calls get names, so that the parser of conditions can do the arithmetic between them.
        operands: dict[str, Vector] = {}
        code, rest = "", iter(tokens)
        for token in rest:
            if (value := self._operand(token, rest, depth)) is not None:
                operands[token := f"operand{len(operands)}"] = value
            code += token
        if code.strip() in operands:
            return operands[code.strip()]
        values = {name: value[0] for name, value in operands.items() if len(value) == 1}
        try:
            tree = parse(code)
            result = evaluator(tree)(values) if set(names_in(tree)) <= set(values) else None
        except InputError:
            result = None
        if result is None:
            raise InputError(
                "it is not a number, TRUE, FALSE, text in straight quotes or an earlier variable. "
                "R code is not run here: write the value itself."
            )
        return (result,)

    def _operand(self, token: str, rest: Iterator[str], depth: int) -> Vector | None:
        if re.fullmatch(QUOTED, token):
            return (unquote(token),)
        if variable := self.variables.get(token):
            self.variables[token] = variable._replace(used=True)
            if isinstance(variable.value, InputError):
                raise InputError(f"it needs {token} from {variable.where}. R code is not run here: write its value.")
            return variable.value
        if function := _FUNCTIONS.get(token.rpartition("::")[2]):
            given, named = list[Vector](), dict[str, str]()
            for argument in filter(None, _split(_bracketed(token, rest), ",")):
                if len(sides := _split(argument, "=")) == 2:
                    named["".join(sides[0])] = " ".join(map(_text, self._value(sides[1], depth + 1)))
                else:
                    given.append(self._value(argument, depth + 1))
            return function(given, named, self._folder)
        return _CONSTANTS.get(token)


def _split(tokens: Sequence[str], separator: str) -> list[list[str]]:
    """The parts between the separators that stand outside all brackets, without spaces at their ends."""
    parts, depth = [list[str]()], 0
    for token in tokens:
        depth += (token in ("(", "{")) - (token in (")", "}"))
        if token == separator and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return [_TOKEN.findall("".join(part).strip()) for part in parts]


def _bracketed(function: str, rest: Iterator[str]) -> list[str]:
    """Takes a call's brackets, and returns what is between them."""
    if next((token for token in rest if not token.isspace()), "") == "(":
        inside, depth = list[str](), 1
        for token in rest:
            if not (depth := depth + (token == "(") - (token == ")")):
                return inside
            inside.append(token)
    raise InputError(f"{function} is a function of R, and needs both its brackets. Text needs straight quotes.")


def _text(value: Value) -> str:
    return str(value).upper() if isinstance(value, bool) else as_text(value)


def _sequence(first: Vector, last: Vector) -> Vector:
    match first, last:
        case ([int(low)], [int(high)]) if abs(high - low) < MAX_SEQUENCE:
            return tuple(range(low, high + 1) if low <= high else range(low, high - 1, -1))
    raise InputError(f"':' needs two whole numbers less than {MAX_SEQUENCE} apart.")


def _pasted(parts: Sequence[Vector], separator: str, collapse: str | None = None) -> Vector:
    """Joins the parts element by element. As in R, a shorter part starts over."""
    parts = [part for part in parts if part]
    rows = range(max(map(len, parts), default=0))
    texts = tuple(separator.join(_text(part[row % len(part)]) for part in parts) for row in rows)
    return _bounded(texts if collapse is None else (collapse.join(texts),))


def _bounded(vector: Vector) -> Vector:
    """Lines that each double a value would soon fill the memory."""
    if sum(len(str(value)) + 1 for value in vector) > 2**22:
        raise InputError("it is too long.")
    return vector


def _environment(given: Sequence[Vector], named: Mapping[str, str], folder: Path) -> Vector:
    name, *fallback = [_text(value) for vector in given for value in vector] or [""]
    if (value := os.environ.get(name, named.get("unset", next(iter(fallback), None)))) is None:
        raise InputError(f"the environment variable {name!r} is not set. Set it, or write the value itself.")
    return (value,)


def _paths(given: Sequence[Vector], named: Mapping[str, str], folder: Path) -> Vector:
    return tuple(str(resolve(_text(value), folder)) for vector in given[:1] for value in vector)


_FUNCTIONS: dict[str, Callable[[Sequence[Vector], Mapping[str, str], Path], Vector]] = {
    "c": lambda given, named, folder: _bounded(tuple(value for vector in given for value in vector)),
    "paste": lambda given, named, folder: _pasted(given, named.get("sep", " "), named.get("collapse")),
    "paste0": lambda given, named, folder: _pasted(given, "", named.get("collapse")),
    "file.path": lambda given, named, folder: _pasted(given, named.get("fsep", "/")),
    "as.character": lambda given, named, folder: _pasted(given, ""),
    "getwd": lambda given, named, folder: (str(folder),),
    "normalizePath": _paths,
    "path.expand": lambda given, named, folder: tuple(os.path.expanduser(str(p)) for p in _pasted(given, "")),  # noqa: PTH111
    "Sys.getenv": _environment,
    "detectCores": lambda given, named, folder: (usable_cores(),),
}
