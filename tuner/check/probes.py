"""A few runs of the default and of random configurations."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from tuner.definition.setup import Setup
from tuner.execution.bench import Bench
from tuner.execution.pool import Pool
from tuner.runs import Configuration, Outcome, Request, Run, Status, Stopped

LEAST_BLOCKS, MOST_BLOCKS = 3, 50
QUICK = 2.0
"""Seconds within which further blocks are run, because run times vary widely and three say little."""
CAP_FACTOR = 5
LEAST_CAP = {"steps": 1000.0, "seconds": 0.1}


@dataclass
class Probes:
    configurations: list[Configuration]
    """The default first."""
    first: Run
    done: list[tuple[Request, Outcome]] = field(default_factory=list)
    cut_short: bool = False

    def of(self, configuration: int) -> list[Outcome]:
        return [outcome for request, outcome in self.done if request.configuration == configuration]


def probe(setup: Setup, samples: int, patience: float, stopped: Callable[[], bool]) -> Probes:
    """One run at a time. A sample is capped by the default's cost, much as it would be in a race."""
    rng, measure = np.random.default_rng(setup.seed), setup.measure
    configurations = [setup.initial[0]]
    for _ in range(10 * samples):
        if len(configurations) <= samples and (sample := setup.space.sample(rng)) not in configurations:
            configurations.append(sample)
    order = np.resize(rng.permutation(len(setup.train)), MOST_BLOCKS).tolist()
    seeds = [1] * MOST_BLOCKS if setup.deterministic else rng.integers(1, 2**30, MOST_BLOCKS).tolist()
    blocks = list(dict.fromkeys(zip(order, seeds, strict=True)))
    probes = Probes(
        configurations, Run(configurations[0], setup.train[order[0]], seeds[0], measure.cutoff, 1, order[0] + 1)
    )
    if warm_up := getattr(setup.target, "warm_up", None):
        for configuration in configurations:
            warm_up(configuration, probes.first.instance)

    bench, caps = Bench(setup.target, setup.train, configurations.__getitem__), setup.problem().caps
    started = time.monotonic()
    probes.cut_short = True
    with (
        Pool(bench, 1, must_stop=lambda: stopped() or time.monotonic() > started + patience) as pool,
        suppress(Stopped),
    ):
        for count, (instance, seed) in enumerate(blocks):
            if count >= LEAST_BLOCKS and (time.monotonic() > started + QUICK or _all_failed(probes)):
                break
            cap = measure.cutoff
            for number in range(len(configurations)):
                request = Request(1, number, instance, seed, cap)
                probes.done.append((request, outcome := pool.run(request)))
                if number == 0 and caps and outcome.status == Status.SOLVED and measure.cost != "quality":
                    cap = min(cap, max(CAP_FACTOR * outcome.cost, LEAST_CAP[measure.unit]))
        probes.cut_short = False
    _expose_denials(probes)
    return probes


def _all_failed(probes: Probes) -> bool:
    return all(outcome.status >= Status.FAILED for _, outcome in probes.done)


def _expose_denials(probes: Probes) -> None:
    satisfiable = {request.instance for request, outcome in probes.done if outcome.answer == "sat"}
    for index, (request, outcome) in enumerate(probes.done):
        if outcome.answer == "unsat" and request.instance in satisfiable:
            cause = "It called the formula unsatisfiable, and another run found a model."
            probes.done[index] = request, outcome._replace(status=Status.WRONG, detail=cause)
