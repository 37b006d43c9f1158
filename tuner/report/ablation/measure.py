"""Runs the configurations between the default and the challenger."""

import logging
import math
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.amounts import format_duration
from tuner.analysis.model_slices import model_slices
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.execution.evaluator import Evaluator
from tuner.execution.pool import Pool
from tuner.report.ablation.path import changes, path_between
from tuner.report.ablation.record import Ablation, Step, store_ablation
from tuner.report.source import StoredStudy, read_study
from tuner.runs import Configuration, Status
from tuner.store.folder import Folder
from tuner.store.reader import Reader
from tuner.study.resume import identity, require_unchanged
from tuner.study.signals import Interruption
from tuner.validation import size
from tuner.validation.trials import PairedRuns, Trials
from tuner.validation.verdict import FEW_PAIRS, Estimates

log = logging.getLogger("tuner")

LEAST_SECONDS = 30.0
BLOCKS = (200, 2000)
"""The range to which the validation's number of blocks is held."""
NUMBER = 2**20
"""In place of a validation's number, so that the seeds are new."""


def ablate(
    folder: Folder, setup: Setup, interruption: Interruption, seconds: float | None = None, same_target: bool = False
) -> None:
    """Measure the path and store it in ablation.json. The caller holds the folder's lock, and closes the target."""
    with threadpool_limits(1):
        study = read_study(folder)
    if not study.result:
        raise InputError(f"{folder.path} has no challenger to ablate yet. Let it finish: tuner race {folder.path}")
    if not study.changed:
        log.info("The challenger is the default, so there is nothing to ablate.")
        return
    setup = replace(setup, initial=(study.default,))
    with Reader(folder.store) as store:
        require_unchanged(identity(setup), setup, store, same_target)
    with threadpool_limits(1):
        slices = model_slices(study, study.posterior)
        estimate = slices.excess_at if slices else lambda units: np.zeros(len(units))
        path = path_between(study.space, study.default, study.tuned, estimate)
    seconds = seconds or max(LEAST_SECONDS, study.elapsed / 2)
    log.info("Ablation: running %d configurations for up to %s.", len(path), format_duration(seconds))
    trials = _run(study, setup, path, seconds, interruption)
    if len(trials.instances) < min(FEW_PAIRS, len(setup.test or setup.train)):
        raise InputError("too few runs ended for an ablation. Give it more time: tuner report --ablate --budget TIME")
    outcomes = [outcome for row in trials.outcomes for outcome in row]
    if all(outcome.status == Status.FAILED for outcome in outcomes):
        raise InputError(f"every run of the ablation failed. Mend the target first: {outcomes[0].detail}")
    store_ablation(folder, _record(study, path, trials, Estimates(trials, setup.cost)))


def _run(study: StoredStudy, setup: Setup, path: list[Configuration], seconds: float, stop: Interruption) -> Trials:
    instances = setup.test or setup.train
    numbers = [study.candidates.add(configuration) for configuration in path]
    first_id = len(setup.train) + 1 if setup.test else 1
    evaluate = stop.discarding(Evaluator(setup.target, setup.cost, instances, study.candidates.params, first_id))
    setup.target.warm_up(study.default, instances[0])
    blocks = int(np.clip(study.validation.blocks if study.validation else 0, *BLOCKS))
    rounds = min(size.rounds(setup.cost, len(instances), setup.deterministic), math.ceil(blocks / len(instances)))
    runs = PairedRuns(
        numbers,
        len(instances),
        setup.cost,
        rounds=rounds,
        seed=setup.seed,
        number=NUMBER,
        deterministic=setup.deterministic,
    )
    end = time.monotonic() + seconds
    Pool(runs, evaluate, setup.jobs, must_stop=lambda: bool(stop) or time.monotonic() > end).run()
    return runs.trials.cross_checked(setup.cost)


def _record(study: StoredStudy, path: list[Configuration], trials: Trials, estimates: Estimates) -> Ablation:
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
        par=study.cost.par,
        split="test" if study.test else "train",
        instances=len(estimates.instances),
        blocks=len(trials.outcomes),
        start=estimates.score(0),
        steps=steps,
    )
