"""Runs a study from its definition to its result."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from tuner.amounts import parse_memory
from tuner.definition.file import is_scheduler_file, write_definition
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.result import Result
from tuner.search.problem import DEFAULT
from tuner.store.writer import Writer
from tuner.study.beginning import begin
from tuner.study.findings import estimates_of, findings
from tuner.study.folder import Folder
from tuner.study.guard import BrokenTarget
from tuner.study.heartbeat import Heartbeat
from tuner.study.progress import Progress
from tuner.study.promotion.decision import promote, with_live_default
from tuner.study.promotion.live import LiveFile
from tuner.study.session import Session
from tuner.study.stopping import Interruption
from tuner.study.term import Term

log = logging.getLogger("tuner")


@dataclass(frozen=True)
class Occasion:
    """What holds for one start of a study, and is not stored with it."""

    started: float
    """A `time.monotonic()`."""
    progress: Progress
    renews_until: bool = False
    same_target: bool = False
    abandon: Callable[[], None] = lambda: None
    """Called from another thread once the best so far is saved, if the main thread is stuck in a run."""


def conduct(folder: Folder, setup: Setup, occasion: Occasion, interruption: Interruption) -> Result:
    """The caller holds the folder's lock."""
    if not folder.store.exists():
        write_definition(folder.definition, setup.definition)  # first, so that a kill leaves a study to continue
    if file := LiveFile(setup) if setup.definition.promote else None:
        setup = with_live_default(setup, file, file.read())
    with Writer(folder.store) as store:
        setup = begin(folder, setup, store, occasion.same_target)
        term = Term(setup, store, occasion.started, occasion.renews_until)
        heartbeat = Heartbeat(folder)
        if term.finished and (file is None or file.path.exists()):
            with suppress(InputError):
                result = Result(folder.result)
                log.info("The study %s has finished. A larger `--budget` extends it.", folder.path)
                heartbeat.write()
                return result
        # Threads of BLAS would take cores from the runs, and their number could change the model's rounding.
        with _failure_noted(store, heartbeat), _working(setup) as setup, threadpool_limits(1):
            term.reopen()
            folder.retire_results()
            heartbeat.beat(phase="starting", error=None, end=term.end)
            if warm_up := getattr(setup.target, "warm_up", None):
                warm_up(setup.initial[0], setup.train[0])
            session = Session(setup, store, term, occasion.progress, heartbeat, interruption, occasion.started)
            occasion.progress.started(folder, setup, session.search, session.clock)
            with _rescue(folder, session, occasion, interruption):
                content = _sit(folder, session, interruption)
            _write(folder, content)
            if not content["interrupted"]:
                term.finish()
            heartbeat.beat(phase="ended")
    return Result(folder.path)


def _sit(folder: Folder, session: Session, interruption: Interruption) -> dict[str, Any]:
    setup, store = session.setup, session.store
    winner = session.tune()
    file = LiveFile(setup) if setup.definition.promote else None
    live = file.read() if file else None
    trials = session.validate(winner, live) if setup.test and not interruption else None
    interrupted = bool(interruption)
    trials = None if interrupted else trials
    session.save()
    estimates = estimates_of(setup, trials)
    content = findings(session, winner, trials, estimates, interrupted)
    if file and trials:
        column = trials.configurations.index(DEFAULT if live is None else session.candidates.add(live))
        mark = f"{store.fact('id')}-{store.fact('validation')['number']}"
        rival = (estimates, column) if estimates else None
        content["promotion"] = promote(file, content, live, rival, str(folder.path.absolute()), mark)
    return content


def _write(folder: Folder, content: dict[str, Any]) -> None:
    write_atomically(folder.result, json.dumps(content, indent=2, allow_nan=False) + "\n")


def _rescue(
    folder: Folder, session: Session, occasion: Occasion, interruption: Interruption
) -> AbstractContextManager[None]:
    def save() -> None:
        _write(folder, findings(session, session.search.best(), None, None, interrupted=True))
        log.warning(
            "Warning: the function does not return, and with one job it cannot be stopped. The best so far is in %s. "
            "Continue with two jobs or more.",
            folder.result,
        )
        occasion.abandon()

    if not (session.setup.in_process and interruption.handled):
        return nullcontext()
    return session.rescue.standing_by(lambda: session.clock.used > session.clock.total, save)


@contextmanager
def _failure_noted(store: Writer, heartbeat: Heartbeat) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        heartbeat.beat(error=str(error))
        if isinstance(error, BrokenTarget):
            store.begin({}, [], [])
        raise


@contextmanager
def _working(setup: Setup) -> Iterator[Setup]:
    """The setup with the target that does the runs."""
    address = setup.definition.cluster
    if not address:
        yield setup
        return
    from tuner.execution.cluster.target import ClusterTarget

    maker = None
    if setup.solver:
        from tuner.sat.target import BuiltinTarget

        memory = parse_memory(setup.definition.memory) if setup.definition.memory else None
        maker = partial(BuiltinTarget, setup.solver, setup.measure, memory)
    scheduler = setup.base / address if is_scheduler_file(address) else address
    with closing(ClusterTarget(scheduler, setup.target, maker)) as target:
        yield replace(setup, target=target)
