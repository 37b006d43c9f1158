"""One sitting of a study: tune from where the store left off, then validate."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from tuner.amounts import parse_budget
from tuner.definition.setup import Setup
from tuner.execution.bench import Bench
from tuner.execution.pool import Pool
from tuner.runs import Instance, Stopped
from tuner.search.belief import Belief
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.evidence import Table
from tuner.search.loop import Search
from tuner.search.problem import DEFAULT
from tuner.search.race import Race
from tuner.search.records import RUN, Ending, Plan, as_row
from tuner.store.writer import Writer
from tuner.study.clock import Clock, WallBudget
from tuner.study.guard import Guard
from tuner.study.progress import Progress
from tuner.study.stopping import Interruption
from tuner.validation.trials import Trials, run_trials

FLUSH_INTERVAL = 1.0
MOST_TEST_BLOCKS = 20_000
LEAST_TEST_BLOCKS = 20


class Session:
    def __init__(
        self, setup: Setup, store: Writer, progress: Progress, interruption: Interruption, started: float
    ) -> None:
        self.setup, self.store = setup, store
        self._progress, self._interruption = progress, interruption
        total, unit = parse_budget(setup.budget)
        # Loading and compiling count against the budget, but may not use up a tiny one.
        started = max(started, time.monotonic() - total / 2) if unit == "wall" else started
        self.clock = Clock(total if unit == "wall" else math.inf, started, store.fact("elapsed", 0.0))
        self.budget = (
            WallBudget(self.clock, setup.jobs, setup.measure) if unit == "wall" else Budget(total, unit, setup.measure)
        )
        self.candidates = Candidates(setup.space, store.configurations())
        self.candidates.add(setup.initial[0])
        store.add_configurations(self.candidates.texts)
        self.search = Search(setup.problem(), self.budget, self.candidates)
        self.search.restore(self._ended_races(), store.open_plans())
        self._flushed = time.monotonic()
        self._longest_run = 0.0
        if not setup.test:
            self.clock.validation_need = 0.0

    def tune(self) -> int:
        """Returns the number of the best configuration."""
        open_races = [plan.number for plan in self.store.open_plans()]
        began = time.monotonic()
        with self._pool(self.setup.train, 1, open_races, lambda: self.clock.left_for_tuning) as pool, suppress(Stopped):
            guard = Guard(pool)
            self.search.run(pool if self.search.evidence.runs.any() else guard, self)
            guard.check()
        if self.search.race and not self._interruption:
            self.ended(self.search.race)  # time is up
        self.store.set_fact("tuning_wall", self.store.fact("tuning_wall", 0.0) + time.monotonic() - began)
        return self.search.best()

    def validate(self, winner: int) -> Trials:
        """Each new result is validated with seeds of its own. An interrupted validation goes on where it was."""
        setup, last = self.setup, self.store.fact("validation", {"number": 0})
        subject = {"winner": winner, "races": len(self.store.endings())}
        number = last["number"] + (last.get("subject") != subject)
        self.store.set_fact("validation", {"number": number, "subject": subject})
        self._progress.validating(None)
        with self._pool(setup.test, len(setup.train) + 1, [-number], lambda: self.clock.left) as pool:
            trials = run_trials(
                pool,
                list(dict.fromkeys([winner, DEFAULT])),
                len(setup.test),
                setup.measure,
                rounds=self._test_rounds() if winner != DEFAULT else 1,
                seed=setup.seed,
                number=number,
                deterministic=setup.deterministic,
                go_on=self._validation_limit(),
            )
        if not self._interruption:
            self.store.count_only(-number, trials.requests)
        return trials

    def save_time(self) -> None:
        self.store.set_fact("elapsed", self.clock.used)
        self.store.flush()
        self._flushed = time.monotonic()

    def planned(self, plan: Plan, belief: Belief | None) -> None:
        self.store.add_configurations(self.candidates.texts)
        best = belief.ranking[0] if belief else DEFAULT
        self.store.add_plan(plan, {"best": best, "elapsed": self.clock.used})
        self._progress.estimated(best)

    def progressed(self, race: Race) -> None:
        self._progress.progressed(race)

    def ended(self, race: Race) -> None:
        self.store.end_race(race.plan, race.ending(), race.requests)
        self._progress.ended(race)
        if self.budget.unit == "wall" and race.requests:
            self._estimate_validation(race)

    def _estimate_validation(self, race: Race) -> None:
        """Time that a short validation cannot use goes to the tuning."""
        self._longest_run = max(self._longest_run, float(race.runs()["price"].max()))
        runs = 2 * len(self.setup.test) * self._test_rounds()
        # A run under a cap says too little of how long it would have taken.
        if not self.search.problem.caps or self.setup.measure.cost == "quality" or self.search.evidence.deterministic:
            self.clock.validation_need = 4 * self._longest_run * math.ceil(runs / self.setup.jobs)

    def _test_rounds(self) -> int:
        if self.setup.deterministic or not self.setup.test:
            return 1
        return math.ceil(MOST_TEST_BLOCKS / len(self.setup.test))

    def _validation_limit(self) -> Callable[[Trials], bool]:
        """Without a clock, the validation may take half as much as the tuning. It never looks at who is ahead."""
        spent, seen = 0.0, 0

        def go_on(trials: Trials) -> bool:
            nonlocal spent, seen
            self._progress.validating(trials)
            spent += sum(self.budget.price(outcome) for row in trials.outcomes[seen:] for outcome in row)
            seen = len(trials.outcomes)
            return self.budget.unit == "wall" or seen < LEAST_TEST_BLOCKS or spent < self.budget.spent / 2

        return go_on

    def _pool(self, instances: Sequence[Instance], first_id: int, races: list[int], left: Callable[[], float]) -> Pool:
        def must_stop() -> bool:
            if time.monotonic() > self._flushed + FLUSH_INTERVAL:
                self.save_time()
            return bool(self._interruption) or left() <= 0

        bench = Bench(self.setup.target, instances, self.candidates.params, first_id)
        return Pool(bench, self.setup.jobs, self.store.add_run, self.store.outcomes(races), must_stop)

    def _ended_races(self) -> Iterator[tuple[Ending, Table]]:
        price = self.budget.price
        for ending in self.store.endings():
            rows = [as_row(request, outcome, price(outcome)) for request, outcome in self.store.runs(ending.number)]
            yield ending, np.array(rows, RUN)
