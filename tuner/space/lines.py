"""Lines and words of the formats that hold one statement a line."""

import re
from collections.abc import Iterator
from pathlib import Path

QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""

_CODE = re.compile(rf"""(?:{QUOTED}|[^#])*+""")
_ESCAPES = {"t": "\t", "n": "\n"}


def statements(text: str, path: Path, *, quotes: bool = True) -> Iterator[tuple[str, str]]:
    """Each line that holds more than a comment, without the comment, and its place for messages."""
    for number, line in enumerate(text.split("\n"), start=1):
        code = _CODE.match(line) if quotes and "#" in line else None
        if statement := (code[0] if code else line.partition("#")[0]).strip():
            yield statement, f"{path}, line {number}"


def unquote(word: str) -> str:
    """The text of a word that may be an R string."""
    if not re.fullmatch(QUOTED, word):
        return word
    return re.sub(r"""\\([\\"'tn])""", lambda found: _ESCAPES.get(found[1], found[1]), word[1:-1])
