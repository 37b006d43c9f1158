"""Random search: the default and then random configurations, each once on every training instance."""

import math

import numpy as np

from studies.tuners.measure import Choice, Meter
from studies.tuners.task import Task


def tune(scenario: Task, budget: int, repeat: int) -> Choice:
    meter, rng = Meter(scenario, budget), np.random.default_rng(repeat)
    seeds = rng.integers(1, 2**31, len(scenario.train)).tolist()
    best = params = scenario.default(repeat)
    least = math.inf
    while not meter.exhausted:
        total = 0
        for instance, seed in enumerate(seeds):
            if meter.exhausted or total >= least:  # more runs could only confirm that it has lost
                break
            total += meter.run(params, instance, seed)[1]
        else:
            if total < least:
                best, least = params, total
        params = scenario.space.sample(rng)
    return meter.choice(best)
