"""Runs the contenders on the same blocks, and compares each with the first."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Event

from tuner.compare.contenders import Contender, contender, evaluators
from tuner.costs import Cost
from tuner.errors import InputError
from tuner.execution.pool import Pool
from tuner.runs import Instance, Outcome, Request, Status
from tuner.validation.trials import PairedRuns, Trials
from tuner.validation.verdict import FEW_PAIRS, Comparison, Estimates, Score


@dataclass(frozen=True)
class Standing:
    contender: Contender
    score: Score
    against_first: Comparison | None
    """None for the first itself."""


@dataclass(frozen=True)
class Standings:
    rows: list[Standing]
    cost: Cost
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
    cost: Cost,
    *,
    runs: int = 10,
    seed: int = 0,
    jobs: int = 1,
    seconds: float = math.inf,
    best_known: Sequence[float] = (),
    stopped: Callable[[], bool] = lambda: False,
    progress: Callable[[], None] = lambda: None,
) -> Standings:
    """Run everyone `runs` times on each instance, with the same seeds, or for `seconds` if that ends sooner.

    >>> from tuner.costs import Steps
    >>> from tuner.instances import load_split
    >>> test, greedy = load_split("3sat250", kind="cnf").test, Contender("greedy", "walksat", {"p1": 0.2})
    >>> compare(["walksat", greedy], test, Steps(1e5), runs=1).rows[1].against_first.verdict
    'worse'

    `progress` is called after each run, from any thread.
    """
    entrants = [contender(one) if isinstance(one, str) else one for one in field]
    with evaluators(entrants, instances, cost, jobs) as (evaluator_of, deterministic):
        if deterministic and cost.is_reported:
            runs = 1  # repeats of the same run would pass for evidence
        deadline = time.monotonic() + seconds

        def evaluate(request: Request, stop: Event) -> Outcome:
            return evaluator_of[request.configuration](request, stop)

        def must_stop() -> bool:
            return stopped() or time.monotonic() > deadline

        # No validation has the number 0, so these seeds are fresh for a tuned configuration too.
        paired = PairedRuns(
            range(len(entrants)), len(instances), cost, rounds=runs, seed=seed, number=0, best_known=best_known
        )
        Pool(paired, evaluate, jobs, lambda request, outcome: progress(), must_stop).run()
    trials = replace(paired.trials, deterministic=deterministic).cross_checked(cost)
    if not trials.outcomes:
        if stopped():
            raise KeyboardInterrupt
        raise InputError("the time was up before everyone had run once. Raise `--budget`, or lower `--cutoff`.")
    return _judge(entrants, instances, cost, trials)


def _judge(field: Sequence[Contender], instances: Sequence[Instance], cost: Cost, trials: Trials) -> Standings:
    estimates = Estimates(trials, cost)
    rows = [
        Standing(one, score, estimates.compare(column, 0) if column else None)
        for column, (one, score) in enumerate(zip(field, _scores(estimates), strict=True))
    ]
    count, warnings = len(estimates.instances), []
    if count < len(instances):
        warnings.append(f"It ended after {count} of the {len(instances)} instances.")
    if len(trials.outcomes) < FEW_PAIRS:
        warnings.append(f"An interval needs {FEW_PAIRS} runs of each or more.")
    elif count < FEW_PAIRS:
        warnings.append(f"With {count} of them, the intervals hold for these instances alone, not for others.")
    for column, row in enumerate(rows):
        if row.score.failed:
            details = (block[column].detail for block in trials.outcomes if block[column].status >= Status.FAILED)
            cause = next(details, "It timed out without a quality.")
            warnings.append(
                f"{row.score.failed} runs of {row.contender.name} failed or were wrong, and no figure includes them. "
                f"The first: {cause}"
            )
    return Standings(rows, cost, trials, estimates, [instances[i].name for i in estimates.unsolved], warnings)


def _scores(estimates: Estimates) -> list[Score]:
    """Each contender's score, with all means over the same blocks, so that failing on hard instances flatters nobody.

    Those are the blocks in which everyone gave a number, apart from anyone who never did.
    """
    columns = range(len(estimates.trials.configurations))
    working = [column for column in columns if estimates.score(column).objective is not None]
    return [estimates.score(column, beside=working) for column in columns]
