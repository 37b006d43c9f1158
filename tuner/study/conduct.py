"""Runs a study from its definition to its result."""

import json
from contextlib import closing

from threadpoolctl import threadpool_limits

from tuner.definition.file import write_definition
from tuner.definition.setup import Setup
from tuner.files import write_atomically
from tuner.result import Result
from tuner.store.writer import Writer
from tuner.study.findings import findings
from tuner.study.folder import Folder
from tuner.study.guard import BrokenTarget
from tuner.study.identity import identity, require_unchanged
from tuner.study.progress import Progress
from tuner.study.session import Session
from tuner.study.stopping import interruptible


def conduct(folder: Folder | None, setup: Setup, progress: Progress, started: float) -> tuple[Result, int | None]:
    """Returns the result, and the signal that cut the study short, if one did. `started` is a `time.monotonic()`."""
    folder = folder or Folder.dated(setup.space.name)
    folder.make()
    # Threads of BLAS would take cores from the runs, and their number could change the model's rounding.
    with closing(setup.target), folder.locked(), Writer(folder.store) as store, threadpool_limits(1):
        _begin(folder, setup, store)
        if warm_up := getattr(setup.target, "warm_up", None):
            warm_up(setup.initial[0], setup.train[0])
        with interruptible() as interruption:
            session = Session(setup, store, progress, interruption, started)
            progress.started(folder, setup, session.search, session.clock)
            try:
                winner = session.tune()
            except BrokenTarget:
                store.begin({}, [], [])  # failures of a target that is about to be mended must not be replayed
                raise
            trials = session.validate(winner) if setup.test and not interruption else None
            session.save_time()
            content = findings(session, winner, None if interruption else trials, bool(interruption))
            write_atomically(folder.result, json.dumps(content, indent=2, allow_nan=False) + "\n")
    return Result(folder.path), interruption.signal


def _begin(folder: Folder, setup: Setup, store: Writer) -> None:
    has_runs = bool(store.query("SELECT 1 FROM runs LIMIT 1"))
    if has_runs:
        require_unchanged(setup, store)
    write_definition(folder.definition, setup.definition)
    if not has_runs:
        store.begin({"identity": identity(setup), "space": json.loads(setup.space.to_json())}, setup.train, setup.test)
    store.set_fact("measure", vars(setup.measure))
