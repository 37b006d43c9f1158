"""A target that does its runs on a cluster."""

import itertools
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

from tuner.errors import InputError
from tuner.execution.cluster import remote
from tuner.execution.cluster.connection import Connection, Node, Stopped, WorkerLost, WorkerPaused
from tuner.runs import Facts, Run
from tuner.targets.base import Target
from tuner.targets.limits import POLL_SECONDS, ended_by_signal
from tuner.targets.worker import pack

MOST_TRIES = 3
PIECE_BYTES = 4 * 2**20
_TARGET = "target"


class ClusterTarget(Target):
    """Wraps `target`. With `maker`, each worker builds its own from that, and is sent the instances' files."""

    def __init__(self, scheduler: str | Path, target: Target, maker: Callable[[], Target] | None = None) -> None:
        self._target, self.obeys_caps = target, target.obeys_caps
        self._maker = pickle.dumps(maker or partial(pickle.loads, pickle.dumps(target)))
        self._sends_files = maker is not None
        self._study, self._numbers = uuid.uuid4().hex, itertools.count()
        self._environment = {n: v for n, v in os.environ.items() if not remote.OF_THE_MACHINE.fullmatch(n)}
        self._environment["PWD"] = str(Path.cwd())
        self._connection = Connection(scheduler)
        self.capacity = self._connection.capacity

    def run(self, run: Run, stop: Event) -> Facts:
        """Do a run, and again if its worker dies. The last try has a worker to itself, so no neighbour is to blame."""
        name = _file_name(run) if self._sends_files else None
        facts = Facts("crashed")
        with suppress(Stopped):
            for tries_left in reversed(range(MOST_TRIES)):
                try:
                    facts = self._try(run, name, not tries_left, stop)
                except WorkerLost:
                    facts = Facts("crashed", error=f"Its worker died, each of {MOST_TRIES} times.")
                    continue
                # A worker that is being shut down can outlive its run just long enough to report it as failed.
                if not ended_by_signal(facts) or stop.wait(1):
                    break
        return facts

    def invocation(self, run: Run) -> str:
        return self._target.invocation(run)

    def identity(self) -> dict[str, Any]:
        return self._target.identity()

    def close(self) -> None:
        self._connection.tell(self._connection.roster.addresses, remote.dismiss, self._study)
        self._connection.close()

    def _try(self, run: Run, name: str | None, alone: bool, stop: Event) -> Facts:
        packed = pack(run._replace(instance=replace(run.instance, path=_absolute(run))), "An instance")
        while not stop.is_set():
            with self._connection.roster.seat(name, alone, stop) as node:
                try:
                    self._supply(node, run, name, stop)
                except (WorkerLost, WorkerPaused):
                    stop.wait(POLL_SECONDS)  # the run had not begun, so this is no try
                    continue
                number = next(self._numbers)
                try:
                    facts = self._connection.call(node, stop, remote.perform, self._study, number, packed, name)
                except (Stopped, WorkerPaused):
                    self._connection.tell([node.address], remote.cancel, self._study, number)
                    continue
                if isinstance(facts, Facts):
                    return facts
                node.holds.clear()
        raise Stopped

    def _supply(self, node: Node, run: Run, name: str | None, stop: Event) -> None:
        if _TARGET in node.holds and (name is None or name in node.holds):
            return
        call = partial(self._connection.call, node, stop)
        with node.delivering:
            if _TARGET not in node.holds:
                call(remote.install, self._study, self._maker, version("racing-tuner"), self._environment)
                node.holds.add(_TARGET)
            if name and name not in node.holds and run.instance.path:
                try:
                    with run.instance.path.open("rb") as file:
                        for offset in itertools.count(0, PIECE_BYTES):
                            piece = file.read(PIECE_BYTES)
                            call(remote.receive, self._study, name, offset, piece, last := len(piece) < PIECE_BYTES)
                            if last:
                                break
                except OSError as error:
                    raise InputError(f"{run.instance.path} cannot be read: {error.strerror}. Restore it.") from None
                node.holds.add(name)


def _absolute(run: Run) -> Path | None:
    return run.instance.path and run.instance.path.absolute()


def _file_name(run: Run) -> str:
    return sha256(run.instance.key.encode()).hexdigest()[:32] + Path(run.instance.path or "").suffix
