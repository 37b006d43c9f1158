"""Reads the file of `--best-known`: a value for each instance."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from tuner.compression import plain_name
from tuner.errors import InputError
from tuner.runs import Instance
from tuner.space.values import as_number
from tuner.text import read_text
from tuner.wording import listed

_WITHOUT_A_VALUE = re.compile(r"=(inf|unkn|unbd|feas|bestdual)=")
"""Lines of MIPLIB's .solu files."""


def read_best_known(path: Path, instances: Sequence[Instance]) -> dict[str, float]:
    """Each instance's value, by its key. The file may name it with or without its folder and its endings."""
    values: dict[str, float] = {}
    for name, value, where in _rows(path):
        if values.setdefault(name, value) != value:
            raise InputError(f"{where}: {name} has two values, {values[name]:g} and {value:g}. Keep one.")
    by_file: dict[str, set[float]] = {}
    for name, value in values.items():
        by_file.setdefault(plain_name(PurePosixPath(name).name), set()).add(value)
    found, missing = {}, []
    for instance in instances:
        matches = (by_file[name] for name in _short_names(instance.name) if name in by_file)
        own = {values[instance.name]} if instance.name in values else next(matches, set())
        if len(own) > 1:
            raise InputError(f"{path} has several values that may be for {instance.name}. Name it just so.")
        if own == {0}:
            raise InputError(f"{path}: the value of {instance.name} is 0, and nothing is a ratio to that. Remove it.")
        if own:
            found[instance.key] = own.pop()
        else:
            missing.append(instance.name)
    if missing:
        raise InputError(
            f"{path} has no value for {len(missing)} of the instances: {listed(missing)}. Add a line for each, such "
            "as `name 123.4`, or use `--relative`."
        )
    return found


def _short_names(name: str) -> Iterator[str]:
    short = plain_name(PurePosixPath(name).name)
    yield short
    while (stem := re.sub(r"\.[a-z]\w*$", "", short)) != short:
        yield (short := stem)


def _rows(path: Path) -> Iterator[tuple[str, float, str]]:
    first = True
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line, where = line.strip(), f"{path}, line {number}"
        if not line.strip(",;") or line.startswith(("#", "sep=")) or _WITHOUT_A_VALUE.match(line):
            continue
        *names, text = _cells(re.sub(r"^=(opt|best)=\s*|\s+#.*", "", line))
        value = as_number(text)
        if len(names) != 1 or (value is None and not first):  # the first line may be a heading
            raise InputError(f"{where}: cannot read {line[:80]!r}. Write an instance's name and one number.")
        if value is not None:
            yield names[0].replace("\\", "/"), float(value), where
        first = False


def _cells(line: str) -> list[str]:
    for delimiter in ";\t,":
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        if len(cells := [cell for cell in cells if cell]) > 1:
            if delimiter == ";" or not re.fullmatch(r"-?\d{1,3}(,\d{3})+", cells[-1]):  # that may be thousands
                cells[-1] = cells[-1].replace(",", ".")
            return cells
    return [cell.strip().removesuffix(":").strip().strip('"') for cell in line.rsplit(maxsplit=1)]
