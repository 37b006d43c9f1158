"""Runs several configurations on the same test blocks, with fresh seeds and the full cutoff."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from tuner.runs import Measure, Outcome, Request, Runner, Status, Stopped

HOPELESS_ROUNDS = 2
"""An instance that nobody solves in this many rounds keeps its weight in the means, but is not run again."""
BATCH = 200
"""Blocks, about. Whole rounds are forecast this many at a time, so that a small test split also keeps workers busy."""


@dataclass
class Trials:
    """Complete blocks only, so that every comparison is paired."""

    configurations: Sequence[int]
    instances: list[int] = field(default_factory=list)
    outcomes: list[list[Outcome]] = field(default_factory=list)
    """A row for each block, with an outcome for each configuration."""
    requests: list[Request] = field(default_factory=list)


def run_trials(
    runner: Runner,
    configurations: Sequence[int],
    instances: int,
    measure: Measure,
    *,
    rounds: int,
    seed: int,
    number: int = 1,
    deterministic: bool = False,
    go_on: Callable[[Trials], bool] = lambda trials: True,
) -> Trials:
    """Each round runs every instance once. It ends early if the runner stops, or if `go_on` says so after a round."""
    trials = Trials(configurations)
    rng = np.random.default_rng([seed, number, 1])
    solved = np.zeros(instances, bool)
    done = 0
    with suppress(Stopped):
        while done < rounds:
            screening = done < HOPELESS_ROUNDS
            chosen = np.flatnonzero(solved | screening)
            if not len(chosen):
                break
            count = min(rounds - done, HOPELESS_ROUNDS if screening else -(-BATCH // len(chosen)))
            batch = [
                [
                    [
                        Request(-number, c, instance, 1 if deterministic else draw, measure.cutoff)
                        for c in configurations
                    ]
                    # Training takes its seeds from the lower half.
                    for instance, draw in zip(
                        order.tolist(), rng.integers(2**30, 2**31, len(order)).tolist(), strict=True
                    )
                ]
                for order in (rng.permutation(chosen) for _ in range(count))
            ]
            runner.expect([request for blocks in batch for block in blocks for request in block])
            for blocks in batch:
                for block in blocks:
                    row = [runner.run(request) for request in block]
                    trials.instances.append(block[0].instance)
                    trials.outcomes.append(row)
                    trials.requests += block
                    solved[block[0].instance] |= any(outcome.status == Status.SOLVED for outcome in row)
                done += 1
                if not go_on(trials):
                    return trials
    return trials
