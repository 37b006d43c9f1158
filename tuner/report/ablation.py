"""Ablation: from the default to the challenger one parameter at a time, measured by new runs.

The training runs decide the order of the changes, so the runs that then measure them select nothing.
"""

import logging
import math
import time
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError
from threadpoolctl import threadpool_limits

from tuner.amounts import format_duration
from tuner.analysis.differences import differences
from tuner.analysis.greedy_path import path_between
from tuner.analysis.model_slices import model_slices
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.execution.evaluator import Evaluator
from tuner.execution.pool import Pool
from tuner.files import write_atomically
from tuner.report.source import StoredStudy, read_study
from tuner.runs import Configuration, Status, Value
from tuner.store.folder import Folder
from tuner.store.reader import Reader
from tuner.study.resume import identity, require_unchanged
from tuner.study.signals import Interruption
from tuner.text import read_text
from tuner.validation import size
from tuner.validation.trials import PairedRuns, Trials
from tuner.validation.verdict import FEW_PAIRS, Comparison, Estimates, Score

FILE = "ablation.json"
LEAST_SECONDS = 30.0
BLOCKS = (200, 2000)
"""The range to which the validation's number of blocks is held."""
NUMBER = 2**20
"""In place of a validation's number, so that the seeds are new."""

log = logging.getLogger("tuner")


class Step(BaseModel):
    changes: dict[str, Value | None]
    """None for a parameter that becomes inactive."""
    score: Score
    against_default: Comparison
    against_previous: Comparison


class Ablation(BaseModel):
    """The content of ablation.json."""

    format: Literal[1] = 1
    default: dict[str, Value]
    tuned: dict[str, Value]
    par: float
    split: Literal["test", "train"]
    instances: int
    blocks: int
    start: Score
    """The default's."""
    steps: list[Step] = Field(min_length=1)


def stored_ablation(study: StoredStudy) -> Ablation | None:
    """The study's ablation. None if there is none, or if the study has since found another challenger."""
    if not (file := study.folder.path / FILE).exists():
        return None
    try:
        ablation = Ablation.model_validate_json(read_text(file))
    except (ValidationError, InputError):
        log.warning("Warning: %s cannot be read, and is left out. `tuner report --ablate` writes it anew.", file)
        return None
    current = (ablation.default, ablation.tuned, ablation.par) == (study.default, study.tuned, study.cost.par)
    return ablation if current else None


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
    ablation = _record(study, path, Estimates(trials, setup.cost))
    write_atomically(folder.path / FILE, ablation.model_dump_json(indent=2) + "\n")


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
        best_known=setup.best_known_of(instances),
    )
    end = time.monotonic() + seconds
    Pool(runs, evaluate, setup.jobs, must_stop=lambda: bool(stop) or time.monotonic() > end).run()
    return runs.trials.cross_checked(setup.cost)


def _record(study: StoredStudy, path: list[Configuration], estimates: Estimates) -> Ablation:
    steps = [
        Step(
            changes=differences(path[column - 1], path[column]),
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
        blocks=len(estimates.trials.outcomes),
        start=estimates.score(0),
        steps=steps,
    )
