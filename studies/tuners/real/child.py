"""Runs a solver in a child process, which a limit on its CPU time or a crash may end. It needs Linux."""

import os
import select
import signal
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import psutil

LEAST_WAIT = 0.002


class Ended(NamedTuple):
    code: int | None
    """The exit code, minus the signal, or None if it was killed at the limit."""
    seconds: float
    """Of CPU time."""
    output: str


def call(function: Callable[[], str], limit: float, warm_up: Callable[[], object] = lambda: None) -> Ended:
    """Calls a function in a forked child. The output is what it returns, and the time is that of the call alone.

    `warm_up` runs in the child before it, and counts towards the limit only.
    """
    with tempfile.TemporaryFile("w+") as file:
        pid = os.fork()
        if pid == 0:
            try:
                warm_up()
                start = time.process_time()
                output = function()
                print(time.process_time() - start, output, end="", file=file, flush=True)
                os._exit(0)
            finally:
                os._exit(1)
        code, seconds = _wait(pid, limit)
        file.seek(0)
        own, _, output = file.read().partition(" ")
        return Ended(code, float(own) if code == 0 else seconds, output)


def execute(command: Sequence[str], limit: float) -> Ended:
    """Runs a program that starts no others."""
    with tempfile.TemporaryFile("w+") as file:
        streams = [(os.POSIX_SPAWN_DUP2, file.fileno(), stream) for stream in (1, 2)]
        code, seconds = _wait(os.posix_spawn(command[0], list(command), os.environ, file_actions=streams), limit)
        file.seek(0)
        return Ended(code, seconds, file.read())


def _wait(pid: int, limit: float) -> tuple[int | None, float]:
    handle, process, used, ended = os.pidfd_open(pid), psutil.Process(pid), 0.0, False
    try:
        while used < limit and not ended:
            ended = bool(select.select([handle], [], [], max(limit - used, LEAST_WAIT))[0])
            used = sum(process.cpu_times()[:2])
    finally:
        os.close(handle)
        if not ended:
            os.kill(pid, signal.SIGKILL)
        _, status, usage = os.wait4(pid, 0)
    return os.waitstatus_to_exitcode(status) if ended else None, usage.ru_utime + usage.ru_stime
