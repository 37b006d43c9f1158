"""CSV in which text stays text."""

import csv
import io
from collections.abc import Iterable, Iterator

from tuner.space.values import as_number, as_text

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\r\n")  # with a bare LF, Python 3.11 leaves a CR in a cell unquoted
    for row in rows:
        writer.writerow([_text(cell) if isinstance(cell, str | bool) else cell for cell in row])
        yield line.getvalue()[:-2] + "\n"
        line.seek(0)
        line.truncate()


def _text(cell: str | bool) -> str:
    """A leading apostrophe keeps a spreadsheet from evaluating the cell. A number such as -1 needs none."""
    text = as_text(cell)
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) and as_number(text) is None else text
