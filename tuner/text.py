"""Users' text: decoding the small files that they write, and showing it safely."""

import codecs
import logging
import os
import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from tuner.errors import InputError, suggestion

MAX_BYTES = 64 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRING_OR_ODD_SPACE = re.compile(r"""("{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"|'.*?'|#.*)|[^\S\n\t ]""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path | str, *, quiet: bool = False) -> str:
    """A file's text with `\\n` line ends, however it was saved.

    Bytes that are no Unicode are read as Windows-1252. That is a guess, so it gets a note unless it is `quiet`.
    """
    try:
        text, is_guessed = _decode(_read_bytes(Path(path)))
    except UnicodeDecodeError:
        text = None
    if text is None or _CONTROL.search(text):
        raise InputError(f"{path} is not a text file, or is damaged. Unpack it or save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if is_guessed and not quiet:
        number, line = next((n, line) for n, line in enumerate(text.split("\n"), 1) if not line.isascii())
        _note_guess(os.path.realpath(path), number, line.strip()[:80])
    return text


@cache
def _note_guess(path: str, number: int, line: str) -> None:
    """Once, however often the file is read."""
    logging.getLogger("tuner").warning(
        "Note: %s is not UTF-8, so it is read as Windows-1252. If line %d should not read `%s`, save it as UTF-8.",
        encodable(path),
        number,
        printable(line),
    )


def read_toml(path: Path | str) -> dict[str, Any]:
    """The tables of a TOML file."""
    return parse_toml(read_text(path), path)


def parse_toml(text: str, source: Path | str) -> dict[str, Any]:
    """The tables of TOML text. `source` names it in messages."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: arrays or tables are nested too deeply.") from None
    except ValueError as error:
        # Text pasted from a web page has no-break spaces, which TOML allows only in strings and comments.
        if (mended := _STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)) != text:
            return parse_toml(mended, source)
        lines = text.rstrip("\n").split("\n")
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        hint = ' Text needs straight quotes ("poly"), numbers a decimal point.' if cause == "Invalid value" else ""
        raise InputError(
            f"{source}, line {number}: not valid TOML: {cause}.{hint}\n  {lines[number - 1].strip()[:200]}"
        ) from None


def printable(text: str) -> str:
    """The text without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text.expandtabs())


def encodable(text: str) -> str:
    """The text with escapes for bytes that are no Unicode, as in a file's name, so that it can be stored."""
    return text.encode(errors="backslashreplace").decode()


def note(what: str, names: Sequence[str], shown: int = 5) -> list[str]:
    """One line that counts the names and shows the first few, or no line where there are none."""
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return [encodable(f"{what} ({len(names)}): {', '.join(names[:shown])}{more}.")] if names else []


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {similar_file(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 2**20} MiB, the limit for a file of this kind.")
    return data


def similar_file(path: Path) -> str:
    """A remedy for a path that does not exist."""
    try:
        hint = suggestion(path.name, [entry.name for entry in path.parent.iterdir()])
    except (OSError, ValueError):
        hint = ""
    return hint if hint.startswith("Did") else "Check the path."


def _decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), False
    if b"\0" in data:
        # UTF-16 without a mark: each ASCII character has a zero byte, always on the same side.
        even, odd = data[::2].count(0), data[1::2].count(0)
        if max(even, odd) * 4 >= len(data):
            return data.decode("utf-16-be" if even > odd else "utf-16-le"), False
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), True
