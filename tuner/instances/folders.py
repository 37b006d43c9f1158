"""The files of an instance folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from tuner.errors import InputError

_HOUSEKEEPING = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|notice|(md5|sha\d+)sums?)(\.(txt|rst|html?|pdf))?"
    r"|thumbs\.db|desktop\.ini|.*(\.md|\.md5|\.sha\d+|~)",
    re.IGNORECASE,
)


class NoInstanceError(InputError):
    """A file is of another kind than the target reads."""


def files_in(folder: Path) -> list[str]:
    """The paths, relative and sorted, of everything below the folder but folders, hidden files and studies."""
    return sorted(_walk(folder, "", set()))


def is_hidden(name: str) -> bool:
    return any(part.startswith(".") or part in ("__MACOSX", "__pycache__") for part in name.split("/"))


def is_housekeeping(name: str) -> bool:
    """Whether the name is that of a README or the like. Where any file may be an instance, only the name can tell."""
    return bool(_HOUSEKEEPING.fullmatch(PurePosixPath(name).name))


def _walk(folder: Path, prefix: str, seen: set[Path]) -> Iterator[str]:
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}.") from None
    for entry in entries:
        if is_hidden(entry.name):
            continue
        if not os.path.isdir(entry):  # noqa: PTH112
            yield prefix + entry.name
        elif not os.path.lexists(entry / "study.toml"):
            yield from _walk(entry, f"{prefix}{entry.name}/", seen)
