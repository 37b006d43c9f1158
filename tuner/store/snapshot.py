"""Copies study.db while it may be written, with no lock and no change to its folder.

SQLite's own readers need the writer's locks and shared memory. One on another machine sees neither, takes the study for
abandoned, and deletes its write-ahead log.
"""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from tuner.errors import InputError
from tuner.files import replacing

PATIENCE = 60.0
_LOG_HEADER_BYTES = 32
"""They hold two numbers that change whenever the log starts over."""


def log_of(store: Path) -> Path:
    """The write-ahead log, which SQLite keeps beside the real file."""
    return Path(f"{store.resolve()}-wal")


def copy_store(store: Path, copy: Path) -> None:
    """Copy the database and then its log.

    A page changes in the database only after it is in the log, where it stays until the log starts over. So unless that
    happens meanwhile, the copied log mends whatever was torn in the copied database.
    """
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        before = _generation(store)
        log_of(copy).unlink(missing_ok=True)
        shutil.copyfile(store, copy)
        with suppress(FileNotFoundError):
            shutil.copyfile(log_of(store), log_of(copy))
        if _generation(store) == before:
            return
    raise InputError(
        f"{store} changes faster than it can be copied. Read it on the machine that runs it, or once it has stopped."
    )


def _generation(store: Path) -> object:
    with suppress(FileNotFoundError), log_of(store).open("rb") as log:
        if header := log.read(_LOG_HEADER_BYTES):
            return header
    found = store.stat()
    return found.st_ino, found.st_size, found.st_mtime_ns


def detach(store: Path) -> None:
    """Replace the files by copies, so that a suspended process which still has them open cannot write to the study."""
    for file in filter(Path.exists, (log_of(store), store.resolve())):
        with replacing(file, "Check the folder and the free space.") as draft:
            shutil.copy(file, draft)
    Path(f"{store.resolve()}-shm").unlink(missing_ok=True)
