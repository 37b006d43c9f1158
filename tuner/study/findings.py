"""Puts together the content of tuned.json."""

import hashlib
import math
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from tuner.definition.setup import Setup
from tuner.result import FORMAT
from tuner.runs import Instance, Status, cause_of
from tuner.search.problem import DEFAULT
from tuner.store.reader import Reader
from tuner.study.session import Session
from tuner.validation.estimate import FEW_INSTANCES, Estimates
from tuner.validation.trials import Trials

LEAST_BLOCKS = 5
"""A validation that time cut short of this, and of one round, gives no verdict."""


def estimates_of(setup: Setup, trials: Trials | None) -> Estimates | None:
    least = min(LEAST_BLOCKS, len(setup.test)) if setup.deterministic else LEAST_BLOCKS
    return Estimates(trials, setup.measure) if trials and len(trials.outcomes) >= least else None


def findings(
    session: Session, winner: int, trials: Trials | None, estimates: Estimates | None, interrupted: bool
) -> dict[str, Any]:
    setup, store = session.setup, session.store
    evidence = session.search.known()
    unsolved = [setup.train[i].name for i in np.flatnonzero((evidence.runs > 0) & (evidence.solved == 0))]
    warnings = []
    if interrupted:
        warnings.append("The study was interrupted. This is the best so far.")
    elif not evidence.runs.any():
        remedy = "Check that the cluster has workers" if setup.definition.cluster else "Raise the budget"
        warnings.append(f"No training run ended in time, so the default stands. {remedy}.")
    elif not evidence.solved.any():
        warnings.append("No training run was solved, so the default stands. Raise the cutoff or the budget.")
    if DEFAULT in evidence.disqualified:
        warnings.append("The default gave a wrong answer.")
    verdict, validation = "unvalidated", None
    if trials and estimates:
        verdict, validation = _validation(setup, trials, estimates, warnings)
    elif trials:
        warnings.append("The budget ended before enough test runs did. Continue the study with a larger one.")
    return {
        "format": FORMAT,
        "solver": setup.solver,
        "params": session.candidates.params(winner),
        "verdict": verdict,
        "interrupted": interrupted,
        "default": {"params": setup.initial[0], "source": setup.default_source},
        "objective": {
            "cost": setup.measure.cost,
            "cutoff": setup.measure.cutoff if math.isfinite(setup.measure.cutoff) else None,
            "unit": setup.measure.unit,
            "par": setup.measure.par,
            "maximize": setup.measure.maximize,
        },
        "validation": validation,
        "spent": _spent(store, interrupted),
        "training": {"instances": len(setup.train), "used": int((evidence.runs > 0).sum()), "unsolved": unsolved},
        "failures": _failures(store) | {"disqualified": len(evidence.disqualified)},
        "warnings": warnings,
        "provenance": _provenance(setup, session.jobs()),
    }


def _validation(setup: Setup, trials: Trials, estimates: Estimates, warnings: list[str]) -> tuple[str, dict[str, Any]]:
    baseline = trials.configurations.index(DEFAULT)
    comparison = estimates.compare(0, baseline)
    count = len(estimates.instances)
    if count < FEW_INSTANCES:
        warnings.append(f"With only {count} test instances, the interval holds for these alone, not for others.")
    if any(row[0].status == Status.WRONG for row in trials.outcomes):
        warnings.append("The tuned configuration gave a wrong answer on the test split.")
    return comparison.verdict, {
        "improvement" if setup.measure.cost == "quality" else "speedup": comparison.gain,
        "interval": list(comparison.interval),
        "instances": count,
        "blocks": len(trials.outcomes),
        "tuned": vars(estimates.score(0)),
        "default": vars(estimates.score(baseline)),
        "unsolved": [setup.test[i].name for i in estimates.unsolved],
    }


def _spent(store: Reader, interrupted: bool) -> dict[str, Any]:
    """Of the tuning. Spare runs are those that workers did ahead of time for a candidate that was then dropped."""
    rows = store.query(
        "SELECT counted AND (? OR race NOT IN (SELECT number FROM races WHERE ending IS NULL)), count(*), "
        "total(steps), total(seconds) FROM runs WHERE +race > 0 GROUP BY 1",
        interrupted,
    )
    totals = {counted: dict(zip(("runs", "steps", "seconds"), values, strict=True)) for counted, *values in rows}
    nothing = {"runs": 0, "steps": 0.0, "seconds": 0.0}
    return totals.get(1, nothing) | {
        "wall_seconds": store.fact("tuning_wall", 0.0),
        "races": store.query("SELECT count(ending) FROM races")[0][0],
        "configurations": store.query("SELECT count(*) FROM configurations")[0][0],
        "spare": totals.get(0, nothing),
    }


def _failures(store: Reader) -> dict[str, Any]:
    cutoff = store.fact("measure")["cutoff"]
    timeouts, failed, wrong = store.query(
        "SELECT total(status = ? AND cap >= ?), total(status = ?), total(status = ?) FROM runs WHERE counted",
        Status.UNSOLVED,
        cutoff,
        Status.FAILED,
        Status.WRONG,
    )[0]
    by_cause: dict[str, str] = {}
    for (detail,) in store.query("SELECT detail FROM runs WHERE status >= ? AND counted LIMIT 200", Status.FAILED):
        by_cause.setdefault(cause_of(detail), detail)
    return {
        "timeouts": int(timeouts),
        "failed": int(failed),
        "wrong": int(wrong),
        "examples": list(by_cause.values())[:3],
    }


def _provenance(setup: Setup, jobs: int) -> dict[str, Any]:
    options = {
        name: f"{len(value)} listed in study.toml"
        if name in ("instances", "test") and isinstance(value, list)
        else value
        for name, value in setup.definition.given().items()
        if name != "on_finish"  # it may hold a secret, and results get passed around
    }
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "options": options,
        "jobs": jobs,
        "space": setup.space.fingerprint,
        "train": _digest(setup.train),
        "test": _digest(setup.test),
        "versions": {name: version(name) for name in ("racing-tuner", "optuna", "numpy", "scipy", "numba")},
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
    }


def _digest(instances: Sequence[Instance]) -> str:
    return hashlib.sha256(ascii([instance.key for instance in instances]).encode()).hexdigest()[:16]
