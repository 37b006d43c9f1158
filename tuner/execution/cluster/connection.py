"""The connection to a Dask scheduler, and the list of its workers."""

import logging
import threading
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.targets.limits import POLL_SECONDS

CONNECT_SECONDS = 10
ROLL_CALL_SECONDS = 0.25
STATUS_EVERY = 4
"""Roll calls. The workers' states come with all their metrics, which is much on a large cluster."""
_STARTS_NOTHING = ("paused", "closing_gracefully")

log = logging.getLogger("tuner")


class Stopped(Exception):
    """The run is no longer wanted."""


@dataclass(eq=False)
class Node:
    """One worker, for as long as it lives."""

    address: str
    threads: int
    busy: int = 0
    gone: bool = False
    paused: bool = False
    """Dask starts nothing on a worker that is short of memory or about to leave."""
    holds: set[str] = field(default_factory=set)
    """What has been delivered to it."""
    delivering: threading.Lock = field(default_factory=threading.Lock)


class Roster:
    """The workers that a cluster has now, and which of their threads are free."""

    def __init__(self) -> None:
        self.capacity = 0
        self._nodes: dict[str, Node] = {}
        self._change = threading.Condition()

    @property
    def addresses(self) -> list[str]:
        return list(self._nodes)

    def update(self, threads: Mapping[str, int], paused: Collection[str]) -> None:
        with self._change:
            for address in self._nodes.keys() - threads.keys():
                self._nodes.pop(address).gone = True
            for address in threads.keys() - self._nodes.keys():
                self._nodes[address] = Node(address, threads[address])
            for node in self._nodes.values():
                node.paused = node.address in paused
            self.capacity = sum(node.threads for node in self._nodes.values() if not node.paused)
            self._change.notify_all()

    @contextmanager
    def seat(self, formula: str | None, alone: bool, stop: threading.Event) -> Iterator[Node]:
        """A free thread, if possible where the formula already is. With `alone`, a whole worker."""
        with self._change:
            nodes = self._nodes.values()
            while not (free := [n for n in nodes if not n.paused and n.busy < (1 if alone else n.threads)]):
                if stop.is_set():
                    raise Stopped
                self._change.wait(POLL_SECONDS)
            node = min(free, key=lambda node: (formula not in node.holds, node.busy / node.threads))
            taken = node.threads if alone else 1
            node.busy += taken
        try:
            yield node
        finally:
            with self._change:
                node.busy -= taken
                self._change.notify_all()


class WorkerLost(Exception):
    """A worker left, or died, before it answered."""


class WorkerPaused(Exception):
    """A worker paused before it began a call."""


class Connection:
    def __init__(self, scheduler: str | Path) -> None:
        """`scheduler` is an address, or the file that `dask scheduler --scheduler-file` writes."""
        self.roster = Roster()
        self._scheduler = scheduler
        self._client = _connect(scheduler)
        self._closed = threading.Event()
        self._roll_calls = 0
        threading.Thread(target=self._call_roll, daemon=True).start()

    def capacity(self) -> int:
        if self._client.status == "closed":
            raise InputError(
                f"the scheduler {self._scheduler} no longer answers. The runs so far are safe: continue the study "
                'when it is back, or on this machine with --cluster "".'
            )
        return self.roster.capacity

    def call(self, node: Node, stop: threading.Event, function: Callable[..., Any], *arguments: object) -> Any:
        """Call a function in one of that worker's threads. Dask must not move it to a worker that lacks its files."""
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        done = threading.Event()
        try:
            key = f"tuner-{function.__name__}-{uuid.uuid4().hex}"
            future = self._client.submit(function, *arguments, key=key, workers=[node.address])
            future.add_done_callback(lambda _: done.set())
            has_begun = False
            while not done.wait(POLL_SECONDS):
                if stop.is_set() or node.gone:
                    future.cancel()
                    raise Stopped if stop.is_set() else WorkerLost
                if node.paused and not has_begun:
                    has_begun = self._is_executing(key) or done.wait(ROLL_CALL_SECONDS)
                    if not has_begun:
                        future.cancel()
                        raise WorkerPaused
            return self._result(future, node, stop)
        except (InputError, Stopped, WorkerLost, WorkerPaused):
            raise
        except Exception as error:
            cut_off = (
                isinstance(error, KilledWorker | CommClosedError | CancelledError) or self._client.status != "running"
            )
            self._await_roll_call(stop)
            if cut_off or node.gone:
                raise WorkerLost from None
            raise InputError(
                f"the worker {node.address} cannot run this study ({type(error).__name__}: {error}). The scheduler "
                "and every worker need the same Python and racing-tuner as this machine, and room on their disks."
            ) from None

    def tell(self, addresses: list[str], function: Callable[..., Any], *arguments: object) -> None:
        """Call a function beside the workers' threads, and wait for a second at most."""

        def send() -> None:
            with suppress(Exception):
                self._client.run(function, *arguments, workers=addresses, on_error="ignore")

        sender = threading.Thread(target=send, daemon=True)
        sender.start()
        sender.join(1)

    def close(self) -> None:
        self._closed.set()
        if self._client.status != "running":
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it would log a traceback
        with suppress(Exception):
            self._client.close(timeout=2)

    def _is_executing(self, key: str) -> bool:
        with suppress(KeyError):  # the scheduler has not heard of it yet
            return any(self._client.call_stack(keys=[key]).values())
        return False

    def _result(self, future: Any, node: Node, stop: threading.Event) -> Any:
        """Fetch a result. The worker can still die between finishing and handing over."""
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if stop.is_set() or node.gone:
                    future.cancel()
                    raise Stopped if stop.is_set() else WorkerLost from None

    def _await_roll_call(self, stop: threading.Event) -> None:
        """Wait for a fresh list of workers, so that no run is blamed while the scheduler does not answer."""
        fresh = self._roll_calls + 2
        while self._roll_calls < fresh:
            if stop.wait(POLL_SECONDS):
                raise Stopped

    def _call_roll(self) -> None:
        said, paused = None, set[str]()
        while not self._closed.is_set():
            with suppress(Exception):  # the client reconnects, or closes
                threads = self._client.nthreads()
                if self._roll_calls % STATUS_EVERY == 0:
                    workers = self._client.scheduler_info(n_workers=-1)["workers"]
                    paused = {address for address, worker in workers.items() if worker["status"] in _STARTS_NOTHING}
                self.roster.update(threads, paused)
                self._roll_calls += 1
            size = len(self.roster.addresses), self.roster.capacity, len(paused)
            if said != size and not self._closed.is_set():
                said = size
                log.info("Cluster: %s", _described(*size))
            self._closed.wait(ROLL_CALL_SECONDS)


def _described(workers: int, threads: int, paused: int) -> str:
    text = f"workers {workers}, threads {threads}" if workers else "waiting for workers"
    return text + (f". Dask has paused {paused}, as it does near a worker's --memory-limit." if paused else "")


def _connect(scheduler: str | Path) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`--cluster` needs Dask. Install it: pip install 'racing-tuner[cluster]'.") from None
    if isinstance(scheduler, Path) and not scheduler.is_file():
        raise InputError(f"there is no scheduler file {scheduler}. Start `dask scheduler --scheduler-file` first.")
    where = {"scheduler_file": str(scheduler)} if isinstance(scheduler, Path) else {"address": scheduler}
    try:
        return Client(**where, timeout=CONNECT_SECONDS, set_as_default=False, name="tuner")
    except Exception as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler} ({str(error).rstrip('.') or type(error).__name__}). "
            "Start `dask scheduler`, and give the address that it prints, such as tcp://host:8786."
        ) from None
