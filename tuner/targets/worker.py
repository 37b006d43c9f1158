"""A process that calls a user's function, so that a hang or a segmentation fault costs one run."""

import faulthandler
import multiprocessing
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from pathlib import Path

import cloudpickle

from tuner.errors import InputError
from tuner.runs import Facts, Run
from tuner.targets import calling, limits
from tuner.targets.calling import Rules, call
from tuner.targets.children import describe_exit
from tuner.targets.importing import import_function
from tuner.targets.python_process import start_python
from tuner.targets.supervisor import tree

_GRACE_SECONDS = 0.5
"""How long a worker has to end a run by itself, which spares starting another."""
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_STACK_LINES = 6


def pack(thing: object, what: str) -> bytes:
    """Pickle by value whatever a worker could not import, such as a notebook's functions."""
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise InputError(f"{what} cannot be sent to a worker process ({error}). Use jobs=1.") from None


class Worker:
    """The tuner's end of one worker process."""

    def __init__(self, function: bytes, base: Path, rules: Rules, environment: Mapping[str, str] | None) -> None:
        folder = environment and environment.get("PWD")
        # The key lets the function use the objects of a `multiprocessing.Manager`.
        self._setup = function, base, rules, folder, bytes(multiprocessing.current_process().authkey)
        self._rules, self._loaded, self._created = rules, False, time.perf_counter()
        self._channel, channel = multiprocessing.Pipe()
        lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._stack, stack = multiprocessing.Pipe(duplex=False)
        # The workers share out the cores, so more threads of a library would only fight over them.
        variables = dict.fromkeys(_THREAD_COUNTS, str(rules.threads)) | dict(environment or os.environ)
        with channel, lifeline, stack:
            descriptors = channel.fileno(), lifeline.fileno(), stack.fileno()
            self._process = start_python(_serve, *descriptors, environment=variables)
        self._replies = select.poll()
        self._replies.register(self._channel, select.POLLIN)
        # With a priority, this also runs at exit.
        self._end = Finalize(self, _end, (self._process, self._channel, self._lifeline, self._stack), exitpriority=10)

    def is_ready(self) -> bool:
        return self._end.still_active() and not self._replies.poll(0)

    def close(self) -> None:
        self._end()

    def run(self, run: Run, stop: threading.Event) -> Facts:
        plain = isinstance(run.instance.label, str | int | float | None)
        request = pickle.dumps(run) if plain else pack(run, f"The instance {run.instance.name}")
        try:
            if self._loaded:
                return self._call(request, run, stop)
            if self._load(stop):
                startup = time.perf_counter() - self._created
                return self._call(request, run, stop)._replace(startup=startup)
        except (EOFError, OSError):
            return self._died(0.0)
        self.close()
        return Facts("limit")

    def _load(self, stop: threading.Event) -> bool:
        """Load the function, outside any run's time and limits. False if it was stopped."""
        self._channel.send_bytes(pack(self._setup, "The cost"))
        left = max(self._rules.timeout, limits.DEFAULT_TIMEOUT)
        while not self._replies.poll(limits.POLL_SECONDS * 1000):
            if stop.is_set():
                return False
            if (left := left - limits.POLL_SECONDS) < 0:
                raise InputError("Importing the function does not end. Move its module's work into a function.")
        problem, self._cpu_before = self._channel.recv()
        if problem:
            raise InputError(problem)
        self._loaded = True
        return True

    def _call(self, request: bytes, run: Run, stop: threading.Event) -> Facts:
        self._channel.send_bytes(request)
        rules, pid = self._rules, self._process.pid
        waited = seconds = 0.0
        before = self._cpu_before
        while not self._replies.poll(limits.POLL_SECONDS * 1000):
            descendants = tree.descendants(pid)
            if not waited:
                before += tree.usage(descendants, None).seconds  # They may have served earlier runs.
            waited += limits.POLL_SECONDS
            used = tree.usage([pid, *descendants], rules.memory)
            seconds = max(seconds, used.seconds - before)
            if stop.is_set() or rules.used(seconds, waited) > rules.limit(run) + _GRACE_SECONDS:
                facts = Facts("limit", seconds)
            elif rules.memory is not None and used.memory > rules.memory:
                facts = Facts("crashed", seconds, error=limits.out_of_memory(rules.memory))
            elif waited > rules.timeout + _GRACE_SECONDS:
                facts = Facts("crashed", seconds, error=limits.hung(rules.timeout))
            elif self._process.poll() is not None:
                return self._died(seconds)
            else:
                continue
            self.close()
            return facts
        try:
            reply: tuple[Facts, float, bool] = self._channel.recv()
        except (EOFError, OSError):
            return self._died(seconds)
        facts, self._cpu_before, reusable = reply
        if not reusable:
            self.close()
        return facts

    def _died(self, seconds: float) -> Facts:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_SECONDS)
        dump = os.read(self._stack.fileno(), 2**16) if not self._stack.closed and self._stack.poll() else b""
        frames = dump.decode(errors="replace").partition(f'  File "{calling.__file__}"')[0].splitlines()[2:]
        self.close()
        when = "" if self._loaded else " while it loaded the function"
        cause = f"The function's process {describe_exit(self._process.returncode or 0)}{when}."
        return Facts("crashed", seconds, error=cause, output="\n".join(frames[:_STACK_LINES]))


def _end(process: "subprocess.Popen[bytes]", *connections: Connection) -> None:
    pids = [process.pid, *tree.descendants(process.pid)] if process.poll() is None else []
    tree.send(signal.SIGKILL, process.pid, pids)
    process.wait()
    for connection in connections:
        connection.close()


def _serve(*descriptors: int) -> None:
    """The worker's main loop."""
    connections: list[Connection] = [Connection(descriptor) for descriptor in descriptors]
    channel, lifeline, stack = connections
    _detach(lifeline, channel, stack)
    faulthandler.enable(stack.fileno(), all_threads=False)
    with suppress(EOFError, ConnectionError):
        packed, base, rules, folder, multiprocessing.current_process().authkey = channel.recv()
        with suppress(OSError):  # a cluster's worker may lack the tuner's current folder
            os.chdir(folder or ".")
        try:
            function = _unpack(packed, base)
        except InputError as error:
            channel.send((str(error), 0.0))
            return
        channel.send(("", calling.cpu_seconds()))
        while True:
            run = channel.recv()
            facts = call(function, run, rules)
            # What an unfinished call leaves running would be charged to later runs.
            cut_short = facts.exit in ("crashed", "limit") or (facts.exit == "gave up" and not rules.cost.is_reported)
            reusable = not cut_short or not tree.descendants(os.getpid())
            sys.stdout.flush()
            channel.send((facts, calling.cpu_seconds(), reusable))


def _detach(lifeline: Connection, *connections: Connection) -> None:
    """Die when the tuner does, and pass none of its pipes on."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    tree.prepare_to_host_runs()
    for connection in (lifeline, *connections):
        os.set_inheritable(connection.fileno(), False)
    if not tree.signal_on_hangup(lifeline.fileno(), -os.getpid(), signal.SIGKILL) or lifeline.poll():
        threading.Thread(target=_die_with_tuner, args=(lifeline,), daemon=True).start()


def _die_with_tuner(lifeline: Connection) -> None:
    lifeline.poll(None)
    os.killpg(0, signal.SIGKILL)


def _unpack(packed: bytes, base: Path) -> Callable[..., object]:
    try:
        function: Callable[..., object] | str = pickle.loads(packed)
    except Exception as error:
        raise InputError(f"A worker process cannot load the function ({error!r}). Use jobs=1.") from None
    return import_function(function, base) if isinstance(function, str) else function
