"""What a budget will buy, judged by a few runs."""

import time
from dataclasses import dataclass
from statistics import fmean, median

from tuner.amounts import BudgetUnit, format_duration
from tuner.check.probes import Probes
from tuner.definition.setup import Setup
from tuner.definition.time_of_day import next_occurrence
from tuner.runs import Status
from tuner.search.budget import Budget
from tuner.study.clock import Clock
from tuner.validation import size

RUNS_PER_PARAMETER, LEAST_RUNS = 50, 200
"""A rule of thumb for the least that is worth starting."""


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
    """None if no run of the default worked."""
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
        test_runs = max(total / prices[0] / 4, len(setup.test), size.LEAST_BLOCKS) * bool(setup.test)
    test_runs = min(test_runs, len(setup.test) * size.rounds(setup.cost, len(setup.test), setup.deterministic))
    walls = [fmean(map(by_clock.price, outcomes)) for outcomes in (default, samples)]
    work = fmean(total / price * wall for price, wall in zip(prices, walls, strict=True)) + 2 * test_runs * walls[0]

    wanted = max(LEAST_RUNS, RUNS_PER_PARAMETER * len({dimension.name for dimension in setup.space.dimensions}))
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
