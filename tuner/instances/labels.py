"""Instances of a Python function: any objects, handed back as they came."""

import os
import re
from pathlib import Path

from tuner.files import hash_file
from tuner.instances.lists import find
from tuner.runs import Instance

_LONGEST_NAME = 60


def labelled(label: object, place: str, base: Path) -> Instance:
    """`place` says where the label stands in its sequence. It names a label that has no short text of its own."""
    if isinstance(label, str | os.PathLike):
        text = os.fsdecode(label)
        path = find(text, [base])
        return Instance(text, hash_file(path) if path and path.is_file() else text, path, label)
    text = " ".join(repr(label).split())
    name = place if len(text) > _LONGEST_NAME or re.search(r" at 0x[0-9a-fA-F]+", text) else text
    return Instance(name, _identity(label) or place, None, label)


def _identity(label: object) -> str | None:
    """The same in every process, which a `repr` is not: it may hold an address, or leave out most of an array."""
    if _is_plain(label):
        return f"{type(label).__name__} {label!r}"
    import joblib

    try:
        return f"{type(label).__name__} {joblib.hash(label, hash_name='sha1')}"
    except Exception:  # Pickling runs the label's own code, which may raise anything.
        return None


def _is_plain(label: object) -> bool:
    if type(label) is tuple:
        return len(label) <= 16 and all(map(_is_plain, label))
    return label is None or type(label) in (bool, int, float, str)
