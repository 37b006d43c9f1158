"""Checks a printed model against a DIMACS file.

This is apart from the built-in solvers' reader on purpose. It must not import them, and it needs only the literals.
"""

import logging
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tuner.compression import UNREADABLE, open_unpacked
from tuner.targets.cache import FormulaCache

_CACHE_BYTES = 2**28
_HEAD_BYTES = 2**16
_COMMENT = re.compile(rb"\n[ \t]*c[^\n]*")
_HEADER = re.compile(rb"\s*p[ \t]+cnf[ \t]+\d+[ \t]+(\d+)")
_END = re.compile(rb"\n[ \t]*%")
_NO_INTEGER = re.compile(rb"-(?![0-9])|-(?<=[^\s]-)")
_formulas = FormulaCache[NDArray[np.int32]](_CACHE_BYTES)


@lru_cache(maxsize=2**16)
def is_cnf(path: Path, key: str) -> bool:
    """Whether the file starts like a formula. `key` names its content, so that no stale answer is cached."""
    if not path.is_file():
        return False
    with suppress(*UNREADABLE), open_unpacked(path) as file:
        head = b""
        while chunk := file.read(max(_HEAD_BYTES, len(head))):
            head += chunk
            # Comments may come first, of any length.
            if len((text := _without_comments(head)).strip()) > 100 or len(head) > _CACHE_BYTES:
                break
        if head:
            return bool(_HEADER.match(text) or (".cnf" in path.suffixes and re.match(rb"\s*-?\d", text)))
    return False


def flaw(model: bytes, path: Path, key: str) -> str | None:
    """What is wrong with a model: nothing if it is right, None if the formula cannot be read to tell.

    It may leave out variables that it does not need, and set more than the formula has. Of several, the last counts.
    Raises `ValueError` if it holds something other than literals.
    """
    try:
        formula = _formulas.get((path, key), lambda: _read(path))
    except UNREADABLE:
        _warn_once(path)
        return None
    literals = _integers(model)
    ends = np.flatnonzero(literals[:-1] == 0)
    ends = ends[literals[ends + 1] != 0]
    literals = literals[ends[-1] + 1 :] if ends.size else literals
    literals = literals[literals != 0]
    if (both := literals[np.isin(literals, -literals)]).size:
        return f"sets variable {abs(both[0])} both true and false"
    if not formula.size:
        return ""
    starts = np.flatnonzero(np.concatenate(([True], formula[:-1] == 0)))
    satisfied = np.logical_or.reduceat(np.isin(formula, literals), starts)
    if satisfied.all():
        return ""
    number = int(satisfied.argmin())
    clause = " ".join(map(str, formula[starts[number] :][:12])).split(" 0")[0]
    clause = "empty" if formula[starts[number]] == 0 else clause
    return f"leaves {(~satisfied).sum()} of {starts.size} clauses unsatisfied, first clause {number + 1} ({clause})"


@lru_cache(maxsize=2**16)
def _warn_once(path: Path) -> None:
    logging.getLogger("tuner").warning("%s is not plain DIMACS CNF, so models for it are not verified.", path)


def _read(path: Path) -> NDArray[np.int32]:
    """The literals, with a 0 after each clause."""
    with open_unpacked(path) as file:
        text = _without_comments(file.read())
    if end := _END.search(text):
        text = text[: end.start()]
    header = _HEADER.match(text)
    literals = _integers(text[header.end() :] if header else text)
    if literals.size and literals[-1] != 0:
        literals = np.append(literals, np.int32(0))
    spare_zero = literals.size and not literals[-2:].any()
    if spare_zero and header and np.count_nonzero(literals == 0) == int(header[1]) + 1:
        literals = literals[:-1]
    return literals


def for_strict_solvers(path: Path, recount: bool) -> bytes:
    """The formula as any solver reads it: unpacked, with plain line ends, and without SATLIB's closing `%`.

    `recount` also corrects the header.
    """
    if recount:
        literals = _read(path)
        counts = int(np.abs(literals).max(initial=0)), int(np.count_nonzero(literals == 0))
        clauses = re.sub(r"(?<!\S)0 ?", "0\n", " ".join(map(str, literals.tolist())))
        return "p cnf {} {}\n{}".format(*counts, clauses).encode()
    with open_unpacked(path) as file:
        text = _plain(file.read())
    return text[: end.start() + 1] if (end := _END.search(text)) else text


def _without_comments(data: bytes) -> bytes:
    return _COMMENT.sub(b"", b"\n" + _plain(data))


def _plain(data: bytes) -> bytes:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", errors="replace").encode()
    data = data.removeprefix(b"\xef\xbb\xbf").replace(b"\0", b"").rstrip(b"\x1a")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def holds_literals(text: bytes) -> bool:
    return not (text.translate(None, b"0123456789- \t\n\f\v") or _NO_INTEGER.search(text))


def _integers(text: bytes) -> NDArray[np.int32]:
    # numpy stops silently at a stray word in some versions, and reads blank text as one zero.
    if not holds_literals(text):
        raise ValueError("not integers")
    numbers = np.fromstring(text, dtype=np.int64, sep=" ") if text.strip() else np.zeros(0, np.int64)
    if numbers.size and max(-int(numbers.min()), int(numbers.max())) >= 2**31:
        raise ValueError("too large for a literal")
    return numbers.astype(np.int32)
