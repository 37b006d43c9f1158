"""Instance lists: an entry a line, `#` comments, and further words as the entry's arguments."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tuner.text import read_text

_WORD = re.compile(r"""(#.*)|"([^"]*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")


class Entry(NamedTuple):
    """A line of an instance list. `load_split` takes a sequence of them."""

    text: str
    """Its first word, as written."""
    path: Path | None = None
    """The file or folder that this names, if there is one."""
    arguments: tuple[str, ...] = ()
    place: str = ""
    """The list and the line, for messages."""


def read_list(path: Path, folders: Sequence[Path]) -> list[Entry]:
    """The entries in their order. A relative one names a file in the first of `folders` that has it."""
    entries = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = [word for word in _WORD.finditer(line) if not word[1]]
        if words:
            entries.append(_entry(line, words, folders)._replace(place=f"{path}, line {number}"))
    return entries


def find(text: str, folders: Sequence[Path]) -> Path | None:
    """The file or folder that the text names, from the first folder that has it."""
    # os.path answers False for text that no file could be named by, where pathlib raises.
    for spelling in dict.fromkeys((text, text.replace("\\", "/"))) if text and "\0" not in text else ():
        for folder in folders:
            candidate = folder / os.path.expanduser(spelling)  # noqa: PTH111
            if os.path.exists(candidate):  # noqa: PTH110
                return candidate.absolute()
    return None


def _entry(line: str, words: list[re.Match[str]], folders: Sequence[Path]) -> Entry:
    first, *rest = (word[2] or word[3] or word[4] or "" for word in words)
    # A list written by `ls` or `find` leaves names with spaces unquoted, so the longest start that is a file wins.
    for last in reversed(range(1, min(len(words), 16))):
        text = line[words[0].start() : words[last].end()]
        if path := find(text, folders):
            return Entry(text, path, tuple(rest[last:]))
    return Entry(first, find(first, folders), tuple(rest))
