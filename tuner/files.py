"""Atomic writes, hashes and the cache folder."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tuner.errors import InputError

CACHE_REMEDY = "Set TUNER_CACHE to a folder with room that you can write to."


def cache_folder() -> Path:
    """The folder for generated sets and unpacked archives. Anything in it can be made again."""
    if chosen := os.environ.get("TUNER_CACHE"):
        return Path(chosen).expanduser().absolute()
    import platformdirs

    return platformdirs.user_cache_path("racing-tuner", appauthor=False)


@contextmanager
def replacing(path: Path, remedy: str = CACHE_REMEDY, *, make_folder: bool = True) -> Iterator[Path]:
    """A temporary file that becomes `path` when the block ends well. Readers never see half a file."""
    draft = path.parent / f".{path.name[:40]}.{os.urandom(8).hex()}.tmp"
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}. {remedy}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes | Iterable[bytes], *, durable: bool = True) -> None:
    """Replace a file's content, keeping links and permissions. A `durable` write survives a power cut."""
    real = Path(os.path.realpath(path)) if os.path.islink(path) else path  # noqa: PTH114 (never raises)
    with replacing(real, "Check the folder and the free space.", make_folder=False) as draft, draft.open("wb") as file:
        with suppress(OSError):
            shutil.copymode(real, draft)
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        file.writelines([data] if isinstance(data, bytes) else data)
        file.flush()
        if durable:
            os.fsync(file.fileno())
    if durable:
        sync_folder(real.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # some file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def hash_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
