"""A few runs of the default and of random configurations, and a forecast from them of what the budget will buy."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from tuner.amounts import BudgetUnit, format_duration, next_occurrence
from tuner.costs.answers import cross_checked
from tuner.definition.setup import Setup
from tuner.execution.evaluator import Evaluator
from tuner.execution.pool import Pool
from tuner.experiment import Experiment, Procedure
from tuner.runs import Configuration, Outcome, Request, Run, Status
from tuner.search.budget import Budget
from tuner.study.clock import Clock
from tuner.validation import size

FIRST_BLOCKS, MOST_PROBED = 3, 50
QUICK = 2.0
"""Seconds within which further blocks are run, because run times vary widely and three say little."""
CAP_FACTOR = 5
LEAST_CAP = {"steps": 1000.0, "seconds": 0.1}
RUNS_PER_PARAMETER, LEAST_RUNS = 50, 200
"""A rule of thumb for the least that is worth starting."""
LEAST_SCREENING_RUNS = 300
"""A screening tests many parameters in each run. It wants so many runs, or one for each parameter."""


class Probes(Experiment):
    """Runs the default and the samples one at a time. The default's cost caps a sample, much as in a race."""

    def __init__(self, setup: Setup, samples: int) -> None:
        super().__init__()
        rng = np.random.default_rng(setup.seed)
        self.configurations: list[Configuration] = [setup.initial[0]]
        for _ in range(10 * samples):
            if len(self.configurations) <= samples and (sample := setup.space.sample(rng)) not in self.configurations:
                self.configurations.append(sample)
        order = np.resize(rng.permutation(len(setup.train)), MOST_PROBED).tolist()
        seeds = [1] * MOST_PROBED if setup.deterministic else rng.integers(1, 2**30, MOST_PROBED).tolist()
        self._blocks = dict.fromkeys(zip(order, seeds, strict=True))
        self._cost, self._caps = setup.cost, setup.problem().caps
        self.first = Run(setup.initial[0], setup.train[order[0]], seeds[0], setup.cost.cutoff, 1, order[0] + 1)
        self.done: list[tuple[Request, Outcome]] = []

    def of(self, configuration: int) -> list[Outcome]:
        return [outcome for request, outcome in self.done if request.configuration == configuration]

    def steps(self) -> Procedure[None]:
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


@dataclass(frozen=True)
class Forecast:
    runs: tuple[int, int]
    """Of the tuning. One end holds if they cost what the default's do, the other if they cost what the samples' do."""
    test_runs: int
    """Of the challenger, and as many of the default."""
    seconds: float
    """On the wall clock, for the whole study."""
    wanted_runs: int
    wanted_budget: str
    """The budget, in the user's unit, that would buy `wanted_runs`."""


def forecast(setup: Setup, probes: Probes) -> Forecast | None:
    """What the budget will buy. None if no run of the default worked."""
    worked = [(request.configuration, outcome) for request, outcome in probes.done if outcome.status < Status.FAILED]
    default = [outcome for number, outcome in worked if number == 0]
    samples = [outcome for number, outcome in worked if number] or default
    if not default:
        return None
    if len(default) > 1:  # the first run also waited for a worker to start
        overhead = median(max(0.0, outcome.wall - outcome.seconds) for outcome in default[1:])
        default[0] = default[0]._replace(wall=min(default[0].wall, default[0].seconds + overhead))
    total, unit = _budget(setup)
    budget, by_clock = Budget(total, unit, setup.cost), Budget(total, "wall", setup.cost)
    prices = [fmean(map(budget.price, outcomes)) for outcomes in (default, samples)]
    clock = Clock(total, time.monotonic(), 0.0)
    if not setup.test:
        clock.validation_seconds = (0.0, 0.0)
    for_tuning = max(clock.left_for_tuning, total / 2) * setup.jobs if unit == "wall" else total
    fewest, most = sorted(for_tuning / price for price in prices)

    if unit == "wall":
        test_runs = max(clock.left - clock.left_for_tuning, 0) * setup.jobs / prices[0] / 2
    else:
        test_runs = size.expected_blocks(total / prices[0] / 2, len(setup.test), bool(setup.definition.promote))
    test_runs = min(test_runs, len(setup.test) * size.rounds(setup.cost, len(setup.test), setup.tests_once))
    walls = [fmean(map(by_clock.price, outcomes)) for outcomes in (default, samples)]
    work = fmean(total / price * wall for price, wall in zip(prices, walls, strict=True)) + 2 * test_runs * walls[0]

    parameters = len({dimension.name for dimension in setup.space.dimensions})
    wanted = max(LEAST_RUNS, RUNS_PER_PARAMETER * parameters)
    if setup.problem().screens:
        wanted = max(LEAST_SCREENING_RUNS, parameters)
    enough = 1.1 * total * wanted / most  # with room for the rounding
    return Forecast(
        runs=(int(total), int(total)) if unit == "runs" else (_rough(fewest), _rough(most)),
        test_runs=len(setup.test) if test_runs == len(setup.test) else _rough(test_runs),
        seconds=total if unit == "wall" else work / setup.jobs,
        wanted_runs=wanted,
        wanted_budget={"wall": format_duration(enough), "runs": f"{wanted}runs"}.get(unit, f"{enough:.2g}{unit}"),
    )


def _budget(setup: Setup) -> tuple[float, BudgetUnit]:
    if (until := setup.until) is not None:
        now = time.time()
        return next_occurrence(until, now) - now, "wall"
    return setup.budget


def _rough(count: float) -> int:
    return int(float(f"{count:.2g}"))
