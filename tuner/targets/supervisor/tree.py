"""What the operating system knows of a process's descendants, and how to end them."""

# Importing pathlib would slow the start of every supervisor.
# ruff: noqa: PTH123, PTH208

import ctypes
import fcntl
import os
import resource
import signal
import sys
from contextlib import suppress
from typing import NamedTuple

# psutil finds children by reading every process on the machine. Most Linux kernels list them directly.
LISTS_CHILDREN = os.access(f"/proc/self/task/{os.getpid()}/children", os.R_OK)
_TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
_PR_SET_CHILD_SUBREAPER = 36


class Usage(NamedTuple):
    seconds: float
    memory: int


def prepare_to_host_runs() -> None:
    """Adopt orphaned descendants, write no core files, and go before the tuner when memory runs out."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
        with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            score.write("500")


def signal_on_hangup(pipe: int, owner: int, number: int) -> bool:
    """Have the kernel signal a process, or a group if negative, once the other end of a silent pipe closes.

    That needs no running code, so it works after SIGKILL and in a process that is stuck. False where unsupported.
    """
    if sys.platform != "linux":
        return False
    try:
        fcntl.fcntl(pipe, fcntl.F_SETOWN, owner)
        fcntl.fcntl(pipe, fcntl.F_SETSIG, number)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    except OSError:
        return False
    return True


def descendants(root: int) -> list[int]:
    """The ids of all processes below `root`, parents before their children."""
    if not LISTS_CHILDREN:
        import psutil

        try:
            return [child.pid for child in psutil.Process(root).children(recursive=True)]
        except psutil.Error:
            return []
    found = [root]
    for pid in found:
        with suppress(OSError):
            for thread in os.listdir(f"/proc/{pid}/task"):
                found.extend(map(int, _read(f"/proc/{pid}/task/{thread}/children").split()))
    return found[1:]


def usage(pids: list[int], memory_limit: int | None) -> Usage:
    """The CPU time of these processes and of the children they have waited for, and their resident memory."""
    each = [_usage(pid) for pid in pids]
    memory = sum(one.memory for one in each)
    if memory_limit is not None and memory > memory_limit and len(pids) > 1 and sys.platform == "linux":
        # Forked processes share pages. Counting each once is slow, so it is done only where it decides.
        memory = sum(_proportional_memory(pid, one.memory) for pid, one in zip(pids, each, strict=True))
    return Usage(sum(one.seconds for one in each), memory)


def own_peak_memory() -> int:
    """This process's peak memory, which Linux counts as the least peak of any child. Zero elsewhere."""
    kilobytes = _read("/proc/self/status").partition(b"VmHWM:")[2].split(maxsplit=1)
    return int(kilobytes[0]) * 1024 if kilobytes else 0


def send(number: int, group: int, pids: list[int]) -> None:
    """Signal a process group, and those of `pids` that have left it."""
    with suppress(OSError):
        os.killpg(group, number)
    for pid in pids:
        with suppress(OSError):
            if number == signal.SIGKILL or os.getpgid(pid) != group:
                os.kill(pid, number)


def _usage(pid: int) -> Usage:
    if sys.platform == "linux":
        # The fields of proc_pid_stat(5), from the third on: 14 to 17 are times and 24 is the resident set.
        fields = _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()
        if not fields:
            return Usage(0.0, 0)
        return Usage(sum(map(int, fields[11:15])) / _TICKS_PER_SECOND, int(fields[21]) * _PAGE_BYTES)
    import psutil

    try:
        process = psutil.Process(pid)
        return Usage(sum(process.cpu_times()[:4]), process.memory_info().rss)
    except psutil.Error:
        return Usage(0.0, 0)


def _proportional_memory(pid: int, resident: int) -> int:
    path = f"/proc/{pid}/smaps_rollup"
    if kilobytes := _read(path).partition(b"\nPss:")[2].split(maxsplit=1):
        return int(kilobytes[0]) * 1024
    return min(resident, _usage(pid).memory)


def _read(path: str) -> bytes:
    """A file of /proc, or nothing if the process has gone."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return b""
