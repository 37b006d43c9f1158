"""One start of `tuner race` or `tuner.race`, from the options to the report and the message to the user."""

import logging
import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.overnight.nights import tonight
from tuner.overnight.notify import notify, require_hook
from tuner.result import Result
from tuner.study.conduct import Occasion, conduct
from tuner.study.folder import Folder
from tuner.study.opening import open_study
from tuner.study.progress import Progress
from tuner.study.promotion.live import LiveFile
from tuner.study.stopping import Interruption, interruptible

NOT_STORED = ("study", "out", "nightly", "same_target", "ablate", "report")

log = logging.getLogger("tuner")


def attend(
    options: Mapping[str, Any], progress: Progress, started: float, owns_process: bool = False
) -> tuple[Result, int | None]:
    """`options` are the keywords of `tuner.race`. Returns the result, and the signal that came, if one did."""
    options = dict(options)
    study, out, nightly, same_target, ablate, report = (options.pop(name, None) for name in NOT_STORED)
    renews_until = options.get("until") is not None
    with _opened(study, out, options, bool(nightly)) as (folder, setup), closing(setup.target):
        require_ready(setup)
        folder = folder or Folder.dated(setup.space.name)
        folder.make()
        with folder.locked(), interruptible() as interruption:
            abandon = partial(_abandon, setup, folder, progress, interruption, owns_process)
            occasion = Occasion(started, progress, renews_until, bool(same_target), abandon)
            try:
                result = conduct(folder, setup, occasion, interruption)
            except (InputError, OSError) as error:
                notify(setup, folder, error)
                raise
            finally:
                progress.stopped()
            if ablate and not interruption:
                _ablate(folder, setup, interruption)
            if report is not False and not result.data.get("interrupted"):  # whoever interrupts wants it to stop now
                _write_report(folder, anew=bool(ablate))
    if not interruption:
        notify(setup, folder, result)
    return result, interruption.signal


def require_ready(setup: Setup) -> None:
    """What is needed only at the end is checked at the start."""
    require_hook(setup)
    if setup.definition.promote:
        file = LiveFile(setup)
        file.require_writable()
        file.read()


@contextmanager
def _opened(
    study: str | Path | None, out: str | Path | None, options: Mapping[str, Any], nightly: bool
) -> Iterator[tuple[Folder | None, Setup]]:
    if not nightly:
        yield open_study(study, out, options)
    elif study is None or out is not None:
        raise InputError(
            "`--nightly` repeats an existing study in its folder nights/. Write: tuner race STUDY --nightly"
        )
    else:
        with tonight(Folder.of(study), options) as night:
            yield night


def _abandon(setup: Setup, folder: Folder, progress: Progress, interruption: Interruption, owns_process: bool) -> None:
    """A caller's own process, which may be a notebook, is ended only by a signal that would have ended it anyway."""
    if owns_process or interruption.signal in (signal.SIGTERM, signal.SIGHUP):
        progress.stopped()
        if not interruption:
            notify(setup, folder, Result(folder.path))
        os._exit(128 + (interruption.signal or signal.SIGALRM))


def _ablate(folder: Folder, setup: Setup, interruption: Interruption) -> None:
    from tuner.report.ablation.measure import ablate

    try:
        ablate(folder, setup, interruption)
    except InputError as error:
        log.warning("Warning: %s", error)


def _write_report(folder: Folder, anew: bool) -> None:
    if not anew and folder.report.exists() and folder.report.stat().st_mtime > folder.result.stat().st_mtime:
        return
    try:
        from tuner.report import write_report

        write_report(folder.path)
    except Exception as error:  # the result is worth more than its report
        log.warning("Warning: the report was not written (%s). `tuner report` tries again.", error)
