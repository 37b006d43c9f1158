"""Writing a file atomically, locking one, and hashing one."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tuner.errors import InputError


def write_atomically(path: Path, content: str | bytes | Iterable[bytes], *, durable: bool = True) -> None:
    """A link stays a link, and permissions stay. Once a `durable` write returns, it survives a power cut."""
    real = Path(os.path.realpath(path))
    draft = real.with_name(f".{real.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            with suppress(OSError):
                shutil.copymode(real, draft)
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        draft.replace(real)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Check the folder and the free space.") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
    if durable:
        sync_folder(real.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # some file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def locked(path: Path, patience: float, refusal: str) -> Iterator[None]:
    """The system frees this lock when its process dies, so it cannot go stale."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=patience)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(refusal) from None
    except OSError as error:
        raise InputError(f"cannot write in {path.parent}: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def is_locked(path: Path) -> bool:
    """It writes nothing, so it also works on another user's file."""
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def hash_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
