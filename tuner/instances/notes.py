"""Remarks on what was left out of a set, kept short however many files they concern."""

from collections.abc import Sequence

_SHOWN = 5


def note(what: str, names: Sequence[str]) -> list[str]:
    """One line that counts and names them, or no line where there are none."""
    if not names:
        return []
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return [printable(f"{what} ({len(names)}): {', '.join(names[:_SHOWN])}{more}.")]


def printable(text: str) -> str:
    """A file's name can hold bytes that are no Unicode, which could be neither printed nor stored."""
    return text.encode(errors="backslashreplace").decode()
