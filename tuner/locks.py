"""Lock files that also hold among machines, and on file systems without `flock`.

A shared disk may have no `flock`, or one that only its own machine sees. So the holder also writes a claim beside the
lock file, and renews it while it lives.
"""

import errno
import fcntl
import json
import logging
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from tuner.errors import InputError
from tuner.files import write_atomically

RENEWAL_SECONDS = 2.0
LEASE_SECONDS = 90.0
"""Another machine's claim lapses when it has not been renewed for so long. NFS may cache a file's time for 60 s."""
_POLL_SECONDS = 0.05
_SETTLING_SECONDS = 0.5
"""Of several processes that replace a lapsed claim together, the last has written by then."""
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)

_held: dict[Path, int] = {}
"""This process's locks, with the sizes of their files. Whoever takes one from another machine adds a line to it."""

log = logging.getLogger("tuner")


class _Claim(NamedTuple):
    text: str
    renewed: float
    host: str = "another machine"
    boot: str = ""
    pid: int = 0
    started: float = 0.0

    @property
    def is_local(self) -> bool:
        return (self.host, self.boot) == _machine()

    def is_held(self, has_flock: bool, now: float) -> bool:
        """Whether its maker may still live, although no `flock` is seen."""
        if not self.is_local:
            return now < self.renewed + LEASE_SECONDS
        return not has_flock and _start_of(self.pid) == self.started


@contextmanager
def locked(path: Path, patience: float, refusal: str) -> Iterator[bool]:
    """Hold a lock, which no kill can leave stuck. Yields whether it was taken from a silent process elsewhere."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("ab"))
            deadline = time.monotonic() + patience
            while (has_flock := _flock(file, fcntl.LOCK_EX)) is None:
                if time.monotonic() > deadline:
                    raise InputError(refusal)
                time.sleep(_POLL_SECONDS)
            stack.callback(_flock, file, fcntl.LOCK_UN)  # a forked child would keep it beyond the closing
            text, taken_over = _claim(path, has_flock, deadline, refusal)
        except OSError as error:
            raise InputError(f"cannot write in {path.parent}: {error.strerror}. Choose another folder.") from None
        stack.enter_context(_renewing(path, text))
        yield taken_over


def is_locked(path: Path) -> bool:
    """Whether a process holds the lock. This writes nothing, so it also works on another user's file."""
    with suppress(OSError), path.open("rb") as file:
        if (has_flock := _flock(file, fcntl.LOCK_SH)) is None:
            return True
        claim = _read(_claim_file(path))
        return claim is not None and claim.is_held(has_flock, time.time())
    return False


def _flock(file: BinaryIO, operation: int) -> bool | None:
    """Whether the file system has `flock`. None if another process is in the way."""
    try:
        fcntl.flock(file, operation | fcntl.LOCK_NB)
    except BlockingIOError:
        return None
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        return False
    return True


def _claim(lock: Path, has_flock: bool, deadline: float, refusal: str) -> tuple[str, bool]:
    """Write this process's claim. Returns its text, and whether it replaced one from another machine."""
    file, pid = _claim_file(lock), os.getpid()
    text = json.dumps([*_machine(), pid, _start_of(pid), os.urandom(8).hex()])
    first, told, started = None, False, time.monotonic()
    while True:
        with suppress(FileExistsError), file.open("x") as new:
            new.write(text)
            return text, False
        if (claim := _read(file)) is None:
            continue
        first = first or claim
        lives = claim.is_local or claim != first
        has_lapsed = not lives and time.monotonic() > started + LEASE_SECONDS
        if has_lapsed or not claim.is_held(has_flock, _disk_time(file.parent)):
            if not claim.is_local:
                with lock.open("a") as takeovers:
                    takeovers.write(f"process {pid} on {_machine()[0]}\n")
            write_atomically(file, text)
            if not (claim.is_local and has_flock):
                time.sleep(_SETTLING_SECONDS)
            if (now := _read(file)) and now.text == text:
                return text, not claim.is_local
        elif lives and time.monotonic() > deadline:
            raise InputError(f"{refusal} It is process {claim.pid} on {claim.host}.")
        elif not (lives or told) and time.monotonic() > started + 2 * RENEWAL_SECONDS:
            told = True
            log.info("Process %s on %s holds %s, but is silent. Waiting up to %.0f s for its claim to lapse.",
                     claim.pid, claim.host, lock, LEASE_SECONDS)  # fmt: skip
        time.sleep(5 * _POLL_SECONDS)


def exit_if_taken_over() -> None:
    """End this process if it was silent for so long that another machine took one of its locks."""
    for lock, size in _held.copy().items():
        with suppress(OSError):
            if taker := lock.read_bytes()[size:].decode(errors="replace").strip():
                log.error("Error: %s took %s while this one was silent.", taker, lock)
                os._exit(2)  # an orderly end would write over the other's files


@contextmanager
def _renewing(lock: Path, text: str) -> Iterator[None]:
    lock, released = lock.absolute(), threading.Event()
    file, _held[lock] = _claim_file(lock), len(lock.read_bytes())

    def renew() -> None:
        while not released.wait(RENEWAL_SECONDS):
            exit_if_taken_over()
            with suppress(OSError):
                os.utime(file)

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        released.set()
        thread.join()
        del _held[lock]
        with suppress(OSError):
            if (claim := _read(file)) and claim.text == text:
                file.unlink()


def _claim_file(lock: Path) -> Path:
    return lock.with_name(f"{lock.name}.claim")


def _read(path: Path) -> _Claim | None:
    """Opening the file makes NFS ask its server. A claim that is cut short counts as another machine's."""
    try:
        with path.open(errors="replace") as file:
            claim = _Claim(file.read(1000), os.fstat(file.fileno()).st_mtime)
    except FileNotFoundError:
        return _Claim("", 0.0) if path.is_symlink() else None
    with suppress(ValueError, TypeError):
        host, boot, pid, started, _ = json.loads(claim.text)
        return claim._replace(host=str(host), boot=str(boot), pid=int(pid), started=started)
    return claim


def _disk_time(folder: Path) -> float:
    """The time by the clock that dates the claims, since the machines' own clocks may differ."""
    with tempfile.TemporaryFile(dir=folder) as file:
        return os.fstat(file.fileno()).st_mtime


def _machine() -> tuple[str, str]:
    boot = ""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname(), boot


def _start_of(pid: int) -> float | None:
    """Seconds after the boot, which tell a process from a later one with its id. None if it has ended."""
    import psutil

    with suppress(psutil.Error, ValueError):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time(), 2)
    return None
