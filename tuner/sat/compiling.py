"""Tells the user why a first start is slow."""

import logging
from contextlib import AbstractContextManager

from numba.core import event


class _Notice(event.Listener):  # type: ignore[misc]
    """numba sends no event for code that it finds in its cache."""

    def __init__(self, prefix: str) -> None:
        self._text = f"{prefix}Compiling the solver for this machine. Later starts skip this."

    def on_start(self, _: object) -> None:
        if self._text:
            logging.getLogger("tuner").info(self._text)
        self._text = ""

    def on_end(self, _: object) -> None: ...


def noting_compilation(prefix: str = "") -> AbstractContextManager[None]:
    manager: AbstractContextManager[None] = event.install_listener("numba:compile", _Notice(prefix))
    return manager
