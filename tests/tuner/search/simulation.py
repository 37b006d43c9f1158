"""Searches on made-up targets whose true objective is known."""

import math
import random
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.amounts import parse_budget
from tuner.costs import Cost, Steps
from tuner.runs import Outcome, Status
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.problem import Problem
from tuner.search.search import Listener, Search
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
class World(Listener):
    space: object
    mean: object
    """Of a configuration's cost on an instance."""
    instances: int
    noise: object = exponential
    cost: Cost = field(default_factory=lambda: Steps(1e6))

    def search(self, budget, seed=0, given=(), **switches):
        self.requests, self.races, self.plans = [], [], []
        self.candidates = Candidates(self.space)
        switches.setdefault("caps", self.cost.is_run_length)
        problem = Problem(self.space, self.cost, self.instances, (self.space.default(), *given), seed, **switches)
        self.last = Search(problem, Budget(*parse_budget(budget), self.cost), self.candidates, self)
        with threadpool_limits(1):
            while request := self.last.ask():
                self.last.tell(request, self.run(request))
            return self.candidates.params(self.last.incumbent())

    def objective(self, params):
        means = np.array([self.mean(params, instance) for instance in range(self.instances)])
        if not self.cost.is_run_length:
            return means.mean()
        cutoff, par = self.cost.cutoff, self.cost.par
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
        if not self.cost.is_run_length:
            return Outcome(Status.SOLVED, cost, 1e-3)
        status = Status.SOLVED if cost <= request.cap else Status.UNSOLVED
        return Outcome(status, min(cost, request.cap), 1e-3)

    def planned(self, plan, incumbent):
        self.plans.append(plan)

    def ended(self, result):
        self.races.append(self.last.race)
