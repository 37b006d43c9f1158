"""One sitting of a study: tune from where the store left off, then validate."""

import json
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from tuner.definition.setup import Setup
from tuner.execution.bench import Bench
from tuner.execution.elastic import ElasticPool
from tuner.execution.pool import Pool
from tuner.runs import Configuration, Instance, Outcome, Request, Stopped
from tuner.search.belief import Belief
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.loop import Search
from tuner.search.problem import DEFAULT
from tuner.search.race import Race
from tuner.search.records import Plan
from tuner.store.writer import Writer
from tuner.study import extent
from tuner.study.clock import WallBudget
from tuner.study.guard import Guard
from tuner.study.heartbeat import Heartbeat
from tuner.study.pace import Pace
from tuner.study.progress import Progress
from tuner.study.replay import ended_races, latest_runs
from tuner.study.rescue import Rescue
from tuner.study.stopping import Interruption
from tuner.study.term import Term
from tuner.validation.trials import Trials, run_trials

FLUSH_INTERVAL = 1.0


class Session:
    def __init__(
        self,
        setup: Setup,
        store: Writer,
        term: Term,
        progress: Progress,
        heartbeat: Heartbeat,
        interruption: Interruption,
        started: float,
    ) -> None:
        self.setup, self.store, self.clock = setup, store, term.clock(started)
        self._term, self._progress, self._heartbeat, self._interruption = term, progress, heartbeat, interruption
        self._capacity: Callable[[], int] | None = getattr(setup.target, "capacity", None)
        self.rescue = Rescue(interruption)
        timed = term.unit == "wall"
        self.budget = (
            WallBudget(self.clock, self.jobs, setup.measure) if timed else Budget(term.amount, term.unit, setup.measure)
        )
        self.candidates = Candidates(setup.space, store.configurations())
        self.candidates.add(setup.initial[0])
        store.add_configurations(self.candidates.texts)
        self.search = Search(setup.problem(), self.budget, self.candidates)
        self.search.restore(ended_races(store, self.budget), store.open_plans())
        self._pace = Pace(len(setup.train), setup.measure)
        for request, outcome in latest_runs(store):
            self._pace.add(request, outcome)
        self._state: dict[str, object] = {"phase": "tuning", "race": 0, "best": setup.initial[0]}
        if last := store.query("SELECT number, estimate FROM races ORDER BY number DESC LIMIT 1"):
            self._state |= {"race": last[0][0], "best": self.candidates.params(json.loads(last[0][1])["best"])}
        self._saved = time.monotonic()
        self._tuning_wall: float = store.fact("tuning_wall", 0.0)
        self.save()

    def jobs(self) -> int:
        return max(1, self._capacity()) if self._capacity else self.setup.jobs

    def tune(self) -> int:
        """Returns the number of the best configuration."""
        if not self._term.tuned:
            self._race()
            self.save()
            if not self._interruption:
                self._term.end_tuning()
        winner = self.search.best()
        self._state["best"] = self.candidates.params(winner)
        return winner

    def validate(self, winner: int, live: Configuration | None) -> Trials:
        """Each new result is validated with seeds of its own. An interrupted validation goes on where it was."""
        setup, last = self.setup, self.store.fact("validation", {"number": 0})
        rivals = list(dict.fromkeys([winner, DEFAULT, DEFAULT if live is None else self.candidates.add(live)]))
        subject = {"winner": winner, "races": len(self.store.endings())}
        number = last["number"] + (last.get("subject") != subject)
        self.store.add_configurations(self.candidates.texts)
        self.store.set_fact("validation", {"number": number, "subject": subject, "configurations": rivals})
        self._state["phase"] = "validating"
        self.save()
        self._progress.validating(None)
        with self._pool(setup.test, len(setup.train) + 1, [-number], self.clock.for_validation()) as pool:
            trials = run_trials(
                pool,
                rivals,
                len(setup.test),
                setup.measure,
                rounds=extent.rounds(setup) if len(rivals) > 1 else 1,
                seed=setup.seed,
                number=number,
                deterministic=setup.deterministic,
                go_on=extent.limit(setup, self.budget, self._progress.validating),
            )
        if not self._interruption:
            self.store.count_only(-number, trials.requests)
        return trials

    def save(self) -> None:
        """Called every second, and at the end of each phase."""
        before, self._saved = self._saved, time.monotonic()
        if not self._term.tuned:
            self._tuning_wall += self._saved - before
            self.store.set_fact("tuning_wall", self._tuning_wall)
        self.store.set_fact("elapsed", self.clock.used)
        self.store.flush()
        self.clock.note_load()
        timed = self.budget.unit == "wall"
        if timed and self._state["phase"] == "tuning":
            self.clock.validation_need = extent.need(self.setup, self._pace, self.jobs())
        self._heartbeat.beat(
            **self._state,
            runs=self.store.query("SELECT coalesce(max(id), 0) FROM runs")[0][0],
            elapsed=self.clock.used,
            left=max(0.0, self.clock.total - self.clock.used if timed else self.budget.left),
            unit=self.budget.unit,
        )

    def planned(self, plan: Plan, belief: Belief | None) -> None:
        best = belief.ranking[0] if belief else DEFAULT
        self.store.add_plan(plan, self.candidates.texts, {"best": best, "elapsed": self.clock.used})
        self._state["best"] = self.candidates.params(best)
        self._progress.estimated(best)

    def progressed(self, race: Race) -> None:
        self._state["race"] = race.plan.number
        self._progress.progressed(race)

    def ended(self, race: Race) -> None:
        self.store.end_race(race.plan, race.ending(), race.requests)
        self._progress.ended(race)

    def _race(self) -> None:
        open_races = [plan.number for plan in self.store.open_plans()]
        with self._pool(self.setup.train, 1, open_races, lambda: self.clock.left_for_tuning) as pool, suppress(Stopped):
            guard = Guard(pool)
            self.search.run(pool if self.search.evidence.runs.any() else guard, self)
            guard.check()
        if self.search.race and not self._interruption:
            self.ended(self.search.race)  # time is up

    def _record(self, request: Request, outcome: Outcome) -> None:
        self.store.add_run(request, outcome)
        if request.race > 0 and self.clock.total < math.inf:
            self._pace.add(request, outcome)

    def _pool(self, instances: Sequence[Instance], first_id: int, races: list[int], left: Callable[[], float]) -> Pool:
        def must_stop() -> bool:
            if time.monotonic() > self._saved + FLUSH_INTERVAL:
                self.save()
            return bool(self._interruption) or left() <= 0

        bench = Bench(self.setup.target, instances, self.candidates.params, first_id)
        perform = self._interruption.sparing(self.rescue.tracking(bench) if self.setup.in_process else bench)
        others = self._record, self.store.outcomes(races), must_stop
        return (
            ElasticPool(perform, self._capacity, *others) if self._capacity else Pool(perform, self.setup.jobs, *others)
        )
