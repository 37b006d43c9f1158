"""Searches on made-up targets whose true objective is known."""

import math
import random
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.amounts import parse_budget
from tuner.runs import Measure, Outcome, Status
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.search import Search
from tuner.search.problem import Problem
from tuner.space import load_space


def space_of(parameters, forbidden=None):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "space.toml")
        path.write_text((f'forbidden = ["{forbidden}"]\n' if forbidden else "") + "[parameters]\n" + parameters)
        return load_space(path)


def reals(count, default=0.1):
    return space_of("".join(f"x{i} = {{ real = [0.0, 1.0], default = {default} }}\n" for i in range(count)))


def exponential(mean, rng):
    return mean * rng.expovariate(1)


def exact(mean, rng):
    return mean


def lognormal(mean, rng):
    return mean * rng.lognormvariate(-0.02, 0.2)


@dataclass
class World:
    """Also the search's runner and listener."""

    space: object
    mean: object
    """Of a configuration's cost on an instance."""
    instances: int
    noise: object = exponential
    measure: Measure = field(default_factory=lambda: Measure("steps", 1e6))

    def search(self, budget, seed=0, **switches):
        self.requests, self.races, self.plans = [], [], []
        self.candidates = Candidates(self.space)
        switches.setdefault("caps", self.measure.is_run_length)
        problem = Problem(self.space, self.measure, self.instances, (self.space.default(),), seed, **switches)
        self.last = Search(problem, Budget(*parse_budget(budget), self.measure), self.candidates)
        with threadpool_limits(1):
            self.last.run(self, self)
            return self.candidates.params(self.last.best())

    def objective(self, params):
        means = np.array([self.mean(params, instance) for instance in range(self.instances)])
        if not self.measure.is_run_length:
            return means.mean()
        cutoff, par = self.measure.cutoff, self.measure.par
        if self.noise is not exponential:
            return np.where(means <= cutoff, means, par * cutoff).mean()
        late = np.exp(-cutoff / means)
        return (means * (1 - late) + (par - 1) * cutoff * late).mean()

    def run(self, request):
        self.requests.append(request)
        mean = self.mean(self.candidates.params(request.configuration), request.instance)
        if math.isnan(mean):
            return Outcome(Status.FAILED, 0.0, 0.0, detail="crashed")
        cost = self.noise(mean, random.Random(hash(request[1:4])))
        if not self.measure.is_run_length:
            return Outcome(Status.SOLVED, cost, 1e-3)
        status = Status.SOLVED if cost <= request.cap else Status.UNSOLVED
        return Outcome(status, min(cost, request.cap), 1e-3)

    def expect(self, requests): ...

    def release(self, race, configuration=None): ...

    def planned(self, plan, posterior):
        self.plans.append((plan, posterior))

    def progressed(self, race): ...

    def ended(self, race):
        self.races.append(race)
