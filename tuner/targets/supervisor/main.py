"""A supervisor's main loop: requests on standard input, reports on standard output."""

import os
import signal
from contextlib import suppress

from . import tree
from .execution import Execution
from .messages import Launch, receive, send

_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def serve() -> None:
    """Runs until the tuner closes the pipe, as the kernel does for it when it is killed."""
    tree.prepare_to_host_runs()
    requests, reports = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    child_events, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)
    # SLURM suspends with this signal first. It stops a run, but by itself not the leader of a session.
    signal.signal(signal.SIGTSTP, lambda number, frame: os.kill(os.getpid(), signal.SIGSTOP))
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    for number in _ENDING_SIGNALS:
        signal.signal(number, _leave)
    try:
        with suppress(EOFError, BrokenPipeError):
            while True:
                send(reports, Execution(Launch(*receive(requests)), requests, child_events).run())
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING_SIGNALS)
        for pid in tree.descendants(os.getpid()):
            tree.send(signal.SIGKILL, pid, [pid])


def _leave(number: int, frame: object) -> None:
    raise SystemExit(128 + number)
