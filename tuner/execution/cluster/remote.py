"""What happens on a worker. It keeps a study's target and formulas until the study ends or falls silent."""

import os
import pickle
import re
import socket
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from tuner.errors import InputError
from tuner.runs import Facts, Run
from tuner.targets.base import Target

IDLE_SECONDS = 900.0
"""When a silent study is dropped, since a killed coordinator cannot say so. A quiet one sends everything again."""
OF_THE_MACHINE = re.compile(
    r"HOST|HOSTNAME|TMP|TMPDIR|TEMP|DISPLAY|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS|KRB5CCNAME|GPU_DEVICE_ORDINAL"
    r"|\w+_VISIBLE_DEVICES|(SSH|SLURMD?|PBS|LSB|SGE|PMIX?|_CONDOR)_\w+"
)
"""Variables of a machine or its batch job. A run gets these from its worker, and all others from the tuner."""


class _HostedStudy:
    def __init__(self, target: Target, scratch: str) -> None:
        self.target = target
        self.files = tempfile.TemporaryDirectory(prefix="tuner-", dir=scratch)
        self.stops: dict[int, threading.Event] = {}
        self.used = time.monotonic()


_studies: dict[str, _HostedStudy] = {}


def install(study: str, maker: bytes, wanted_version: str, environment: Mapping[str, str]) -> None:
    from distributed import get_worker

    if (found := version("racing-tuner")) != wanted_version:
        raise InputError(f"{socket.gethostname()} has racing-tuner {found}. Install {wanted_version} on every worker.")
    if study not in _studies:
        target: Target = pickle.loads(maker)()
        target.environment = {**environment, **{n: v for n, v in os.environ.items() if OF_THE_MACHINE.fullmatch(n)}}
        _studies[study] = _HostedStudy(target, get_worker().local_directory)
        threading.Thread(target=_dismiss_when_idle, args=(study, _studies[study]), daemon=True).start()


def receive(study: str, name: str, offset: int, data: bytes, last: bool) -> None:
    """A piece of a formula's file, which gets its name only once it is whole."""
    if hosted := _studies.get(study):
        hosted.used = time.monotonic()
        draft = Path(hosted.files.name) / f"{name}.part"
        with draft.open("r+b" if offset else "wb") as file:
            file.seek(offset)
            file.write(data)
        if last:
            draft.replace(draft.with_name(name))


def perform(study: str, number: int, packed: bytes, name: str | None) -> Facts | None:
    """Do a run, on the received file `name` if any. None if the worker lacks that or the study, or on a stop."""
    hosted = _studies.get(study)
    if hosted is None or (name and not (Path(hosted.files.name) / name).exists()):
        return None
    run: Run = pickle.loads(packed)
    if name:
        run = run._replace(instance=replace(run.instance, path=Path(hosted.files.name) / name))
    elif run.instance.path and not run.instance.path.exists():
        raise InputError(
            f"{socket.gethostname()} has no {run.instance.path}. A command or a function needs its instances at the "
            "same path on every worker."
        )
    stop = hosted.stops.setdefault(number, threading.Event())
    try:
        facts = hosted.target.run(run, stop)
    finally:
        hosted.used = time.monotonic()
        del hosted.stops[number]
    return None if stop.is_set() else facts


def cancel(study: str, number: int) -> None:
    if (hosted := _studies.get(study)) and (stop := hosted.stops.get(number)):
        stop.set()


def dismiss(study: str) -> None:
    if hosted := _studies.pop(study, None):
        for stop in list(hosted.stops.values()):
            stop.set()
        hosted.target.close()
        hosted.files.cleanup()


def _dismiss_when_idle(study: str, hosted: _HostedStudy) -> None:
    while _studies.get(study) is hosted:
        if not hosted.stops and time.monotonic() > hosted.used + IDLE_SECONDS:
            dismiss(study)
        time.sleep(5)
