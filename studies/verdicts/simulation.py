"""Made-up test splits, on which the product's own validation compares a challenger with the default."""

import math
import random
from dataclasses import dataclass

from tuner.costs import Cost, Quality, Steps, Time
from tuner.runs import Facts, Outcome, Request
from tuner.search.budget import Budget
from tuner.validation import size
from tuner.validation.trials import PairedRuns
from tuner.validation.verdict import FEW_PAIRS, Estimates

COSTS: dict[str, Cost] = {"steps": Steps(1e6), "time": Time(1e3), "quality": Quality()}
USUAL_COST = 3e-3
"""Of the median instance, in cutoffs."""


@dataclass(frozen=True)
class World:
    skew: float = 0.3
    """The standard deviation of the instances' log hardness."""
    noise: float | None = None
    """That of a run's log cost. None stands for exponential run lengths."""
    suits: float = 0.2
    """That of a configuration's log cost from instance to instance, around the same mean for both."""
    failures: float = 0.0
    """The mean share of runs that crash. It differs from instance to instance."""
    ties: bool = False
    """Whether costs come in a few coarse levels."""
    deterministic: bool = False
    """A reported cost then has no noise, and a timed one only that of the clock."""


WORLDS = {
    "alike": World(),
    "skewed": World(skew=2.0),
    "failures": World(skew=1.5, failures=0.15),
    "ties": World(ties=True, noise=0.5),
    "deterministic": World(skew=1.5, deterministic=True),
}


class Split:
    """Test instances that stay the same. Each call of `validate` meets a new challenger."""

    def __init__(self, world: World, cost: Cost, instances: int, seed: int) -> None:
        self._world, self._cost, self._rng = world, cost, random.Random(f"{world} {cost} {instances} {seed}")
        rng, usual = self._rng, USUAL_COST * min(cost.cutoff, 1e6)
        self._hardness = [usual * rng.lognormvariate(0, world.skew) for _ in range(instances)]
        self._crashes = [world.failures * 2 * rng.random() for _ in range(instances)]
        self._default = self._suits()
        self._last: Request | None = None

    def validate(self, blocks: int, speedup: float = 1.0, adaptive: bool = True, steps: float = math.inf) -> Estimates:
        """It ends after so many blocks, but not within the first round, or once it has used so many steps."""
        cost, count = self._cost, len(self._hardness)
        self._means = {0: self._default, 1: [mean / speedup for mean in self._suits()]}
        price = Budget(math.inf, "steps" if steps < math.inf else "runs", cost).price
        spent = 0.0
        runs = PairedRuns(
            [1, 0],
            count,
            cost,
            rounds=size.rounds(cost, count, self._world.deterministic),
            seed=self._rng.randrange(2**31),
            deterministic=self._world.deterministic,
            price=price if adaptive else None,
            enough=lambda done, _: done >= blocks or spent >= steps,
        )
        while request := runs.ask():
            outcome = self._run(request)
            spent += price(outcome)
            runs.tell(request, outcome)
        return Estimates(runs.trials, cost)

    def true_speedup(self) -> float:
        """In PAR10 on these instances, for exponential run lengths and the last challenger."""
        cutoff, par = self._cost.cutoff, self._cost.par
        default, challenger = (
            sum(mean + ((par - 1) * cutoff - mean) * math.exp(-cutoff / mean) for mean in self._means[number])
            for number in (0, 1)
        )
        return default / challenger

    def _suits(self) -> list[float]:
        """Under six instances a verdict speaks for those alone, so there the two must be equal on each of them.

        With one exact run each, the product gives no such verdict, and so they may differ there too.
        """
        world, count = self._world, len(self._hardness)
        spread = world.suits if count >= FEW_PAIRS or (world.deterministic and self._cost.is_reported) else 0.0
        return [hardness * self._rng.lognormvariate(-(spread**2) / 2, spread) for hardness in self._hardness]

    def _run(self, request: Request) -> Outcome:
        world, cost, rng = self._world, self._cost, self._rng
        value = self._means[request.configuration][request.instance]
        if not world.deterministic:
            value *= rng.expovariate(1) if world.noise is None else rng.lognormvariate(0, world.noise)
        if not cost.is_reported:
            cold = self._last is None or self._last[2:4] != request[2:4]  # the first of a block fills the cache
            value *= rng.lognormvariate(0.05 * cold, 0.03)
        if world.ties:
            level = USUAL_COST * min(cost.cutoff, 1e6)
            value = level * (1 + min(round(value / level / 2), 2))
        self._last = request
        if rng.random() < self._crashes[request.instance]:
            return cost.judge(Facts("crashed", error="It crashed."), request.cap)
        return cost.judge(Facts("finished", value, value), request.cap)
