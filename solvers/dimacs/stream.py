"""From a file's bytes to blocks of text: undoes compression, wide encodings and foreign line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

from solvers.errors import NotDimacsError, SolverInputError

BLOCK = 1 << 17
"""Bytes at a time: few enough that the arrays made from a block stay in the processor's cache."""

NOT_NUMBERS = re.compile(rb"[^0-9 \t\n+-].*")
"""From the first character that cannot be part of a clause to the end of its line."""

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LONG_LINE = 200
_ASCII_SPACES = (b"\v", b"\f", b"\x1a")  # The last ends a DOS file.
_UTF8_SPACES = ("\N{NO-BREAK SPACE}".encode(), codecs.BOM_UTF8)


def blocks(file: IO[bytes], name: str) -> Iterator[tuple[bytes, int]]:
    """The text in pieces that never part a number or a comment, each with the number of bytes drawn so far."""
    rest, size = b"", 0
    for chunk in _with_plain_newlines(_in_ascii(_unpacked(file, name), name)):
        size += len(chunk)
        block, rest = _split(_with_plain_spaces(rest + chunk))
        yield block, size
    yield rest, size


def _split(text: bytes) -> tuple[bytes, bytes]:
    """What can be read now, and what must wait for the next chunk."""
    cut = text.rfind(b"\n") + 1
    if not cut and len(text) > _LONG_LINE:
        if found := NOT_NUMBERS.search(text):
            if len(found[0]) > _LONG_LINE and found[0][:1] not in b"cCp":
                return text, b""  # An error or the end mark, whatever follows.
            return b"", text[: found.start() + _LONG_LINE]  # Only the start of a comment says anything.
        cut = max(text.rfind(b" "), text.rfind(b"\t")) + 1 or len(text)
    return text[:cut], text[cut:]


class _Replay(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, tail: IO[bytes]) -> None:
        self._head = io.BytesIO(head)
        self._tail = tail

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._tail.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _unpacked(file: IO[bytes], name: str) -> Iterator[bytes]:
    head = file.read(6)
    if not isinstance(head, bytes):
        raise SolverInputError(f"{name} is open as text. Open it in binary mode, or pass its path.")
    whole = io.BufferedReader(_Replay(head, file))
    stream: io.BufferedIOBase
    if head.startswith(b"\x1f\x8b"):
        packing, stream = "gzip", gzip.GzipFile(fileobj=whole)
    elif head.startswith((b"\xfd7zXZ\0", b"]\0\0\x80", b"]\0\0\0")):
        packing, stream = "xz", lzma.LZMAFile(whole)  # noqa: SIM115
    elif re.match(rb"BZh[1-9]", head):
        packing, stream = "bzip2", bz2.BZ2File(whole)
    else:
        yield from iter(lambda: whole.read(BLOCK), b"")
        return
    try:
        with stream:
            yield from iter(lambda: stream.read(BLOCK), b"")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise SolverInputError(f"{name}: its {packing} data is damaged or cut short ({error}). Get it again.") from None


def _in_ascii(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Outside comments DIMACS is ASCII, so only the encodings that change ASCII need decoding."""
    first = next(chunks, b"")
    _refuse_packages(first, name)
    if encoding := _wide_encoding(first):
        return (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding, "replace"))
    return chain([first.removeprefix(codecs.BOM_UTF8)], chunks)


def _wide_encoding(first: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if first.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", first):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", first) else None


def _refuse_packages(first: bytes, name: str) -> None:
    if first.startswith(b"PK\x03\x04") or first[257:263] in (b"ustar\0", b"ustar "):
        raise NotDimacsError(f"{name} is an archive, not one DIMACS formula. Unpack it and name one of its files.")
    for magic, packing in {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7-Zip", b"\x1f\x9d": "compress"}.items():
        if first.startswith(magic):
            raise NotDimacsError(f"{name} is packed with {packing}. Unpack it, or use gzip, xz or bzip2.")


def _with_plain_spaces(text: bytes) -> bytes:
    for space in _ASCII_SPACES if text.isascii() else _ASCII_SPACES + _UTF8_SPACES:
        text = text.replace(space, b" ")
    return text


def _with_plain_newlines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
