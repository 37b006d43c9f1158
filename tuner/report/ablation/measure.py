"""Runs the configurations between the default and the winner."""

import logging
import math
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.amounts import format_duration
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.execution.bench import Bench
from tuner.execution.pool import Pool
from tuner.report.ablation.path import changes, path_between
from tuner.report.ablation.record import Ablation, Step, store_ablation
from tuner.report.snapshot import Snapshot, take_snapshot
from tuner.report.terrain import terrain_of
from tuner.runs import Configuration, Status
from tuner.store.reader import Reader
from tuner.study.findings import estimates_of
from tuner.study.folder import Folder
from tuner.study.identity import identity, require_unchanged
from tuner.study.stopping import Interruption
from tuner.validation.estimate import Estimates
from tuner.validation.trials import Trials, run_trials

log = logging.getLogger("tuner")

LEAST_SECONDS = 30.0
LEAST_BLOCKS, MOST_BLOCKS = 200, 2000
NUMBER = 2**20
"""In place of a validation's number, so that the seeds are new."""


def ablate(
    folder: Folder, setup: Setup, interruption: Interruption, seconds: float | None = None, same_target: bool = False
) -> None:
    """Measure the path and store it in ablation.json. The caller holds the folder's lock, and closes the target."""
    study = take_snapshot(folder)
    if not study.result:
        raise InputError(f"{folder.path} has no winner to ablate yet. Let it finish: tuner race {folder.path}")
    if not study.changed:
        log.info("The winner is the default, so there is nothing to ablate.")
        return
    setup = replace(setup, initial=(study.default,))
    with Reader(folder.store) as store:
        require_unchanged(identity(setup), setup, store, same_target)
    with threadpool_limits(1):
        terrain = terrain_of(study)
        estimate = terrain.excess_at if terrain else lambda units: np.zeros(len(units))
        path = path_between(study.space, study.default, study.tuned, estimate)
    seconds = seconds or max(LEAST_SECONDS, study.elapsed / 2)
    log.info("Ablation: running %d configurations for up to %s.", len(path), format_duration(seconds))
    trials = _run(study, setup, path, seconds, interruption)
    if not (estimates := estimates_of(replace(setup, test=setup.test or setup.train), trials)):
        raise InputError("too few runs ended for an ablation. Give it more time: tuner report --ablate --budget TIME")
    outcomes = [outcome for row in trials.outcomes for outcome in row]
    if all(outcome.status == Status.FAILED for outcome in outcomes):
        raise InputError(f"every run of the ablation failed. Mend the target first: {outcomes[0].detail}")
    store_ablation(folder, _record(study, path, trials, estimates))


def _run(study: Snapshot, setup: Setup, path: list[Configuration], seconds: float, stop: Interruption) -> Trials:
    instances = setup.test or setup.train
    numbers = [study.candidates.add(configuration) for configuration in path]
    bench = Bench(setup.target, instances, study.candidates.params, len(setup.train) + 1 if setup.test else 1)
    if warm_up := getattr(setup.target, "warm_up", None):
        warm_up(study.default, instances[0])
    blocks = min(max(len(study.trials.outcomes) if study.trials else 0, LEAST_BLOCKS), MOST_BLOCKS)
    end = time.monotonic() + seconds
    with Pool(stop.sparing(bench), setup.jobs, must_stop=lambda: bool(stop) or time.monotonic() > end) as pool:
        return run_trials(
            pool,
            numbers,
            len(instances),
            setup.measure,
            rounds=1 if setup.deterministic else math.ceil(blocks / len(instances)),
            seed=setup.seed,
            number=NUMBER,
            deterministic=setup.deterministic,
        )


def _record(study: Snapshot, path: list[Configuration], trials: Trials, estimates: Estimates) -> Ablation:
    steps = [
        Step(
            changes=changes(path[column - 1], path[column]),
            score=estimates.score(column),
            against_default=estimates.compare(column, 0),
            against_previous=estimates.compare(column, column - 1),
        )
        for column in range(1, len(path))
    ]
    return Ablation(
        default=study.default,
        tuned=study.tuned,
        par=study.measure.par,
        split="test" if study.test else "train",
        instances=len(estimates.instances),
        blocks=len(trials.outcomes),
        start=estimates.score(0),
        steps=steps,
    )
