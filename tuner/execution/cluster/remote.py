"""What happens on a worker. It keeps a study's target and formulas until the study ends or falls silent."""

import pickle
import socket
import tempfile
import threading
import time
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from tuner.errors import InputError
from tuner.runs import Outcome, Run
from tuner.targets.protocol import Target

IDLE_SECONDS = 900.0
"""A coordinator that was killed cannot say so. One that was only quiet sends everything again."""


class _Guest:
    def __init__(self, target: Target, scratch: str) -> None:
        self.target = target
        self.files = tempfile.TemporaryDirectory(prefix="tuner-", dir=scratch)
        self.stops: dict[int, threading.Event] = {}
        self.used = time.monotonic()


_guests: dict[str, _Guest] = {}


def install(study: str, maker: bytes, wanted_version: str) -> None:
    from distributed import get_worker

    if (found := version("racing-tuner")) != wanted_version:
        raise InputError(f"{socket.gethostname()} has racing-tuner {found}. Install {wanted_version} on every worker.")
    if study not in _guests:
        _guests[study] = _Guest(pickle.loads(maker)(), get_worker().local_directory)
        threading.Thread(target=_dismiss_when_idle, args=(study, _guests[study]), daemon=True).start()


def receive(study: str, name: str, offset: int, data: bytes, last: bool) -> None:
    """A piece of a formula's file, which gets its name only once it is whole."""
    if guest := _guests.get(study):
        guest.used = time.monotonic()
        draft = Path(guest.files.name) / f"{name}.part"
        with draft.open("r+b" if offset else "wb") as file:
            file.seek(offset)
            file.write(data)
        if last:
            draft.replace(draft.with_name(name))


def perform(study: str, number: int, packed: bytes, name: str | None) -> Outcome | None:
    """`name` is that of a received file. None if the worker lacks it or the study, or if the run was stopped."""
    guest = _guests.get(study)
    if guest is None or (name and not (Path(guest.files.name) / name).exists()):
        return None
    run: Run = pickle.loads(packed)
    if name:
        run = run._replace(instance=replace(run.instance, path=Path(guest.files.name) / name))
    elif run.instance.path and not run.instance.path.exists():
        raise InputError(
            f"{socket.gethostname()} has no {run.instance.path}. A command or a function needs its instances at the "
            "same path on every worker."
        )
    stop = guest.stops.setdefault(number, threading.Event())
    try:
        outcome = guest.target.run(run, stop)
    finally:
        guest.used = time.monotonic()
        del guest.stops[number]
    return None if stop.is_set() else outcome


def cancel(study: str, number: int) -> None:
    if (guest := _guests.get(study)) and (stop := guest.stops.get(number)):
        stop.set()


def dismiss(study: str) -> None:
    if guest := _guests.pop(study, None):
        for stop in list(guest.stops.values()):
            stop.set()
        guest.target.close()
        guest.files.cleanup()


def _dismiss_when_idle(study: str, guest: _Guest) -> None:
    while _guests.get(study) is guest:
        if not guest.stops and time.monotonic() > guest.used + IDLE_SECONDS:
            dismiss(study)
        time.sleep(5)
