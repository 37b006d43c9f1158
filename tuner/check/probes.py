"""A few runs of the default and of random configurations."""

import time
from collections.abc import Callable

import numpy as np

from tuner.costs.answers import cross_checked
from tuner.definition.setup import Setup
from tuner.execution.evaluator import Evaluator
from tuner.execution.pool import Pool
from tuner.experiment import Experiment, Steps
from tuner.runs import Configuration, Outcome, Request, Run, Status

FIRST_BLOCKS, MOST_PROBED = 3, 50
QUICK = 2.0
"""Seconds within which further blocks are run, because run times vary widely and three say little."""
CAP_FACTOR = 5
LEAST_CAP = {"steps": 1000.0, "seconds": 0.1}


class Probes(Experiment):
    """One run at a time. A sample is capped by the default's cost, much as it would be in a race."""

    def __init__(self, setup: Setup, samples: int) -> None:
        super().__init__()
        rng = np.random.default_rng(setup.seed)
        self.configurations: list[Configuration] = [setup.initial[0]]
        for _ in range(10 * samples):
            if len(self.configurations) <= samples and (sample := setup.space.sample(rng)) not in self.configurations:
                self.configurations.append(sample)
        order = np.resize(rng.permutation(len(setup.train)), MOST_PROBED).tolist()
        seeds = [1] * MOST_PROBED if setup.deterministic else rng.integers(1, 2**30, MOST_PROBED).tolist()
        self._blocks, self._cost, self._caps = (
            dict.fromkeys(zip(order, seeds, strict=True)),
            setup.cost,
            setup.problem().caps,
        )
        self.first = Run(setup.initial[0], setup.train[order[0]], seeds[0], setup.cost.cutoff, 1, order[0] + 1)
        self.done: list[tuple[Request, Outcome]] = []

    def of(self, configuration: int) -> list[Outcome]:
        return [outcome for request, outcome in self.done if request.configuration == configuration]

    def steps(self) -> Steps[None]:
        cost, started = self._cost, time.monotonic()
        for count, (instance, seed) in enumerate(self._blocks):
            all_failed = all(outcome.status >= Status.FAILED for _, outcome in self.done)
            if count >= FIRST_BLOCKS and (time.monotonic() > started + QUICK or all_failed):
                return
            cap = cost.cutoff
            for number in range(len(self.configurations)):
                request = Request(1, number, instance, seed, cap)
                outcome = yield from self.use(request)
                self.done.append((request, outcome))
                if number == 0 and self._caps and outcome.status == Status.SOLVED:
                    cap = min(cap, max(CAP_FACTOR * outcome.cost, LEAST_CAP[cost.unit]))


def probe(setup: Setup, samples: int, patience: float, stopped: Callable[[], bool]) -> Probes:
    probes = Probes(setup, samples)
    for configuration in probes.configurations:
        setup.target.warm_up(configuration, probes.first.instance)
    evaluate = Evaluator(setup.target, setup.cost, setup.train, probes.configurations.__getitem__)
    end = time.monotonic() + patience
    Pool(probes, evaluate, 1, must_stop=lambda: stopped() or time.monotonic() > end).run()
    requests = [request for request, _ in probes.done]
    probes.done = list(zip(requests, cross_checked(setup.cost, probes.done), strict=True))
    return probes
