"""The comparison itself."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event

from tuner.compare.benches import benches
from tuner.compare.contenders import Contender, contender
from tuner.errors import InputError
from tuner.execution.pool import Pool
from tuner.runs import Instance, Measure, Outcome, Request, Status
from tuner.validation.estimate import FEW_INSTANCES, Comparison, Estimates, Score
from tuner.validation.trials import Trials, run_trials

LEAST_BLOCKS = 5
"""Fewer give no interval."""


@dataclass(frozen=True)
class Standing:
    contender: Contender
    score: Score
    against_first: Comparison | None
    """None for the first itself, and where there are too few blocks."""


@dataclass(frozen=True)
class Standings:
    rows: list[Standing]
    measure: Measure
    trials: Trials
    """Every outcome, with a column for each contender."""
    estimates: Estimates
    """For any other pair, and for the scores on each instance."""
    unsolved: list[str]
    """The instances that nobody solved."""
    warnings: list[str]


def compare(
    field: Sequence[Contender | str],
    instances: Sequence[Instance],
    measure: Measure,
    *,
    runs: int = 10,
    seed: int = 0,
    jobs: int = 1,
    seconds: float = math.inf,
    stopped: Callable[[], bool] = lambda: False,
    progress: Callable[[], None] = lambda: None,
) -> Standings:
    """Run everyone `runs` times on each instance, with the same seeds, or for `seconds` if that ends sooner.

    >>> from tuner.instances import load_split
    >>> test, greedy = load_split("3sat250", kind="cnf").test, Contender("greedy", "walksat", {"p1": 0.2})
    >>> compare(["walksat", greedy], test, Measure("steps", 1e5), runs=1).rows[1].against_first.verdict
    'worse'

    `progress` is called after each run, from any thread.
    """
    entrants = [contender(one) if isinstance(one, str) else one for one in field]
    with benches(entrants, instances, measure, jobs) as bench_of:
        deadline = time.monotonic() + seconds

        def perform(request: Request, stop: Event) -> Outcome:
            return bench_of[request.configuration](request, stop)

        def must_stop() -> bool:
            return stopped() or time.monotonic() > deadline

        with Pool(perform, jobs, lambda request, outcome: progress(), must_stop=must_stop) as pool:
            # No validation has the number 0, so these seeds are fresh for a tuned configuration too.
            trials = run_trials(pool, range(len(entrants)), len(instances), measure, rounds=runs, seed=seed, number=0)
    if not trials.outcomes:
        if stopped():
            raise KeyboardInterrupt
        raise InputError("the time was up before everyone had run once. Raise `--budget`, or lower `--cutoff`.")
    return _judge(entrants, instances, measure, trials)


def _judge(field: Sequence[Contender], instances: Sequence[Instance], measure: Measure, trials: Trials) -> Standings:
    estimates, enough = Estimates(trials, measure), len(trials.outcomes) >= LEAST_BLOCKS
    rows = [
        Standing(one, estimates.score(column), estimates.compare(column, 0) if column and enough else None)
        for column, one in enumerate(field)
    ]
    count, warnings = len(estimates.instances), []
    if count < len(instances):
        warnings.append(f"It ended after {count} of the {len(instances)} instances.")
    if not enough:
        warnings.append(f"An interval needs {LEAST_BLOCKS} runs of each or more.")
    elif count < FEW_INSTANCES:
        warnings.append(f"With {count} of them, the intervals hold for these instances alone, not for others.")
    for column, row in enumerate(rows):
        if row.score.failed:
            details = (block[column].detail for block in trials.outcomes if block[column].status >= Status.FAILED)
            cause = next(details, "It called a satisfiable formula unsatisfiable.")
            warnings.append(f"{row.score.failed} runs of {row.contender.name} failed or were wrong. The first: {cause}")
    return Standings(rows, measure, trials, estimates, [instances[i].name for i in estimates.unsolved], warnings)
