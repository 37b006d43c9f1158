"""Reads DIMACS CNF as a stream of numbers, so that clauses may be laid out in lines in any way."""

import os
import re
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.dimacs import numbers, stream
from solvers.errors import NotDimacsError, SolverInputError
from solvers.formula import MAX_VARIABLES, Formula, check_size

MAX_BYTES = 16 * 2**30
"""Of text, after decompression."""
MAX_FILLER = 256 * 2**20
"""Bytes of comments and white space beyond `_BYTES_A_NUMBER`. This stops a decompression bomb early."""

_BYTES_A_NUMBER = 64
_SURPLUS_COUNTED = 1_000_000
_LENIENT = "--lenient (in Python, lenient=True)"
_HEADER = re.compile(rb"p\s+cnf\s+([0-9]{1,30})\s+([0-9]{1,30})(\s+0)?\s*(\sc(\s.*)?)?", re.IGNORECASE)
_OTHER_FORMATS = {
    rb"p\s+wcnf\b|p\s+cnf\s+\d+\s+\d+\s+[1-9]\d*\s*$|h(\s+-?\d+)+\s*$": "weighted CNF (WCNF, for MaxSAT)",
    rb"p\s+qcnf\b|[aed](\s+\d+)+\s*$": "a quantified formula (QDIMACS)",
    rb"x\s*-?\d+(\s+-?\d+)*\s*$": "CNF with XOR clauses",
    rb"p\s+(edge|col)\b": "a DIMACS graph",
    rb"p\s+(inccnf|gcnf|knf|cnf\+|dnf|sat[ex]*)(\s|$)": "another DIMACS dialect",
    rb"\*\s*#variable=": "a pseudo-Boolean problem (OPB)",
    rb"\((set-|declare-)": "SMT-LIB",
    rb"a[ai]g\s+\d": "an AIGER circuit",
    rb"(?i)<(!doctype|html)": "a web page, perhaps from a failed download",
    rb"version https://git-lfs": "a Git LFS pointer (run `git lfs pull`)",
}


def read_dimacs(source: str | os.PathLike[str] | IO[bytes], *, lenient: bool = False) -> Formula:
    """The formula in a file or a binary stream, which may be packed with gzip, xz or bzip2.

    A file that disagrees with its own header is refused. With `lenient`, the clauses count and the header gives way.
    """
    is_path = isinstance(source, str | os.PathLike)
    name = str(source) if is_path else str(getattr(source, "name", "the input"))
    try:
        if not isinstance(source, str | os.PathLike):
            return _Reader(name, lenient).read(source)
        with Path(source).open("rb") as file:
            _check_bytes(name, os.fstat(file.fileno()).st_size)
            return _Reader(name, lenient).read(file)
    except FileNotFoundError:
        raise SolverInputError(f"{name} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise SolverInputError(f"{name} is a folder. Name one DIMACS file.") from None
    except OSError as error:
        raise SolverInputError(f"{name} cannot be read: {error.strerror or error}.") from None
    except MemoryError:
        raise SolverInputError(f"{name} does not fit in this machine's memory.") from None


class _Header(NamedTuple):
    variables: int
    clauses: int
    line: int


class _Reader:
    def __init__(self, name: str, lenient: bool) -> None:
        self.name = name
        self.lenient = lenient
        self.header: _Header | None = None
        self.ended = False
        self.line = 1
        """Where the current block starts."""
        # A bytearray grows in place, so the peak of memory is the formula's own size.
        self.literal_bytes = bytearray()
        self.offset_bytes = bytearray(8)
        self.literals = self.clauses = self.highest = 0

    def read(self, file: IO[bytes]) -> Formula:
        # Once it has freed an array this large, glibc stops returning each block's arrays to the system, and the
        # page faults of getting them back, a third of the reading time, are gone.
        np.empty(32 * stream.BLOCK, np.uint8)
        # Text after a `%` line is still drawn, because a packed file's checksum stands at its very end.
        for block, size in stream.blocks(file, self.name):
            if not self.ended:
                self._add(block if numbers.is_plain(block) else self._without_text(block))
                self.line += block.count(b"\n")
            _check_bytes(self.name, size, self.literals + self.clauses)
        return self._finish()

    def _without_text(self, block: bytes) -> bytes:
        """The block's numbers, each on its old line. Deals with comments, the header and the end mark."""
        kept: list[bytes] = []
        position = 0
        for found in stream.NOT_NUMBERS.finditer(block):
            start, text = found.start(), found[0]
            kept.append(block[position:start])
            position = found.end()
            before = block[block.rfind(b"\n", 0, start) + 1 : start]
            opens_line = not before.strip()
            if text[:1] in b"cC" and (opens_line or (before[-1:].isspace() and not text[1:2].strip())):
                continue
            if opens_line and text.startswith(b"%"):
                self.ended = True
                return b"".join(kept)
            line = self.line + block.count(b"\n", 0, start)
            if not (opens_line and (header := _HEADER.fullmatch(text))):
                raise self._unreadable(line, before + text, len(before))
            after_clauses = bool(self.literals or self.clauses or b"".join(kept).strip())
            self._set_header(_Header(int(header[1]), int(header[2]), line), after_clauses)
        return b"".join(kept) + block[position:]

    def _set_header(self, header: _Header, after_clauses: bool) -> None:
        place = f"{self.name}, line {header.line}"
        if self.header:
            raise SolverInputError(
                f"{place}: a second header, after the one on line {self.header.line}. Keep one formula in a file."
            )
        if after_clauses:
            raise SolverInputError(f"{place}: the header comes after clauses. Move it before them.")
        _check_size(place, header.variables, header.clauses, 0)
        self.header = header

    def _add(self, text: bytes) -> None:
        try:
            values = numbers.integers(text)
        except numbers.BadNumber as bad:
            line, word = self._locate(text, bad.index)
            raise self._not_a_literal(line, word) from None
        self._check_range(text, values)
        is_literal = values != 0
        zeros = np.flatnonzero(~is_literal)
        self.offset_bytes += (zeros - np.arange(len(zeros), dtype=np.int64) + self.literals).data
        self.literal_bytes += values.compress(is_literal).data
        self.clauses += len(zeros)
        self.literals += len(values) - len(zeros)
        _check_size(self.name, 0, self.clauses, self.literals)
        if self.header and not self.lenient and self.clauses > 2 * self.header.clauses + _SURPLUS_COUNTED:
            raise self._miscounted(self.header, f"at least {self.clauses}")

    def _check_range(self, text: bytes, values: NDArray[np.int32]) -> None:
        self.highest = max(self.highest, int(values.max(initial=0)), -int(values.min(initial=0)))
        limit = self.header.variables if self.header and not self.lenient else MAX_VARIABLES
        if self.highest <= limit:
            return
        line, word = self._locate(text, int(np.argmax(np.abs(values) > limit)))
        if abs(int(word)) > MAX_VARIABLES:
            raise self._not_a_literal(line, word)
        raise SolverInputError(
            f"{self.name}, line {line}: variable {abs(int(word))} occurs, but the header declares {limit} variables. "
            f"Correct the header, or read the file as it stands with {_LENIENT}."
        )

    def _finish(self) -> Formula:
        if not self.header and not self.clauses:
            raise NotDimacsError(f"{self.name} is not DIMACS CNF: it holds no `p cnf` header and no clause ended by 0.")
        if int(np.frombuffer(self.offset_bytes[-8:], np.int64)[0]) < self.literals:
            self.offset_bytes += np.int64(self.literals).tobytes()
        offsets = np.frombuffer(self.offset_bytes, np.int64)
        found = len(offsets) - 1
        if self.header and found != self.header.clauses:
            if found and offsets[-1] == offsets[-2]:
                offsets, found = offsets[:-1], found - 1  # A spare 0, for the header counts no such clause.
            if found != self.header.clauses and not self.lenient:
                raise self._miscounted(self.header, str(found))
        variables = max(self.highest, self.header.variables if self.header else 0)
        return Formula(variables, np.frombuffer(self.literal_bytes, np.int32), offsets)

    def _locate(self, text: bytes, index: int) -> tuple[int, bytes]:
        word = numbers.word_at(text, index)
        return self.line + text.count(b"\n", 0, word.start()), word[0]

    def _miscounted(self, header: _Header, found: str) -> SolverInputError:
        return SolverInputError(
            f"{self.name}, line {header.line}: the header declares {header.clauses} clauses, but the file holds "
            f"{found}. It may be cut short, or a clause may lack its closing 0. "
            f"Correct it, or read it as it stands with {_LENIENT}."
        )

    def _unreadable(self, line: int, text: bytes, column: int) -> SolverInputError:
        place = f"{self.name}, line {line}"
        for pattern, kind in _OTHER_FORMATS.items():
            if re.match(pattern, text.strip()[:1000]):
                return NotDimacsError(f"{place}: this is {kind}. Only plain DIMACS CNF can be read.")
        if re.match(rb"\s*p\s*cnf", text):
            return SolverInputError(f"{place}: the header must be `p cnf VARIABLES CLAUSES`, not {_shown(text)}.")
        if b"\0" in text:
            kind_of_error = SolverInputError if self.header else NotDimacsError
            return kind_of_error(f"{place}: binary data, not DIMACS CNF. The file is damaged or of another kind.")
        start = max(text.rfind(b" ", 0, column), text.rfind(b"\t", 0, column)) + 1
        return self._not_a_literal(line, text[start:].split()[0])

    def _not_a_literal(self, line: int, word: bytes) -> SolverInputError:
        if re.fullmatch(rb"[+-]?[0-9]+", word):
            cause = f"{_shown(word)} is past the limit of {MAX_VARIABLES:,} variables. Renumber them from 1."
        else:
            cause = f"{_shown(word)} is no literal. A clause is integers ended by 0, and a comment starts with `c`."
        if self.header:
            return SolverInputError(f"{self.name}, line {line}: {cause}")
        return NotDimacsError(f"{self.name}, line {line}: not DIMACS CNF: {cause}")


def _shown(text: bytes) -> str:
    return repr(text.strip()[:40].decode(errors="replace")) + ("..." if len(text.strip()) > 40 else "")


def _check_size(place: str, variables: int, clauses: int, literals: int) -> None:
    try:
        check_size(variables, clauses, literals)
    except SolverInputError as error:
        raise SolverInputError(f"{place}: too large. {error}") from None


def _check_bytes(name: str, size: int, numbers_read: int | None = None) -> None:
    if size > MAX_BYTES:
        raise SolverInputError(f"{name} holds more than {MAX_BYTES // 2**30} GiB of text, the limit for a formula.")
    if numbers_read is not None and size > MAX_FILLER + _BYTES_A_NUMBER * numbers_read:
        raise SolverInputError(
            f"{name} holds more than {MAX_FILLER // 2**20} MiB of comments and white space, the limit. Remove them."
        )
