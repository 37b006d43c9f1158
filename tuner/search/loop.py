"""Iterated racing."""

from collections.abc import Iterable
from typing import Protocol

from tuner.runs import Runner
from tuner.search.belief import Belief
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence, Table
from tuner.search.planner import first_plan, next_plan
from tuner.search.problem import DEFAULT, Problem
from tuner.search.race import Race
from tuner.search.records import Ending, Plan

PLAN_AHEAD = 0.7
"""The next race is planned this far into the present one, so that workers never run out of things to do."""
IDLE_RACES = 3
"""After this many races without a new run, a deterministic target has nothing left to show."""


class Listener(Protocol):
    def planned(self, plan: Plan, belief: Belief | None) -> None: ...

    def progressed(self, race: Race) -> None: ...

    def ended(self, race: Race) -> None: ...


class Search:
    """Asks a runner for outcomes, one at a time, in an order that depends only on the seed and the outcomes."""

    def __init__(self, problem: Problem, budget: Budget, candidates: Candidates) -> None:
        self.problem = problem
        self.budget = budget
        self.candidates = candidates
        self.evidence = Evidence.empty(problem)
        self.race: Race | None = None
        self._plans: dict[int, Plan] = {}
        self._number = 1
        self._elites: tuple[int, ...] = ()
        self._leader = DEFAULT
        self._idle = 0

    def restore(self, ended: Iterable[tuple[Ending, Table]], open_plans: Iterable[Plan]) -> None:
        """Go on from an earlier search's records. The runner repeats the open races from the outcomes that it knows."""
        for ending, runs in ended:
            self.budget.spent += float(runs["price"].sum())
            self._absorb(ending, runs)
        self._plans = {plan.number: plan for plan in open_plans}

    def run(self, runner: Runner, listener: Listener) -> None:
        while self.budget.left > 0 and self._idle < IDLE_RACES:
            race = self.race = Race(self._plan(self._number, listener), self._elites, self.evidence, self.budget)
            race.run(runner, listener.progressed, share=PLAN_AHEAD)
            if self.budget.left > race.expected_rest():
                race.precede(Race(self._plan(self._number + 1, listener), (), self.evidence, self.budget))
            race.run(runner, listener.progressed)
            runner.release(race.plan.number)
            listener.ended(race)
            self.race = None
            self._absorb(race.ending(), race.runs())

    def known(self) -> Evidence:
        """All the evidence, with that of the race under way."""
        return self.evidence.plus(self.race.runs()) if self.race else self.evidence

    def best(self) -> int:
        """The configuration with the best estimated objective. The default, while nothing speaks for another."""
        evidence = self.known()
        if not evidence.solved.any():
            return DEFAULT
        if not self.problem.model:
            leader = self._leader_after(self.race.ending()) if self.race else self._leader
            if leader not in evidence.disqualified:
                return leader
        return next(iter(Belief(evidence, self.candidates).eligible), DEFAULT)

    def _plan(self, number: int, listener: Listener) -> Plan:
        if number not in self._plans:
            evidence, race, belief = self.known(), self.race, None
            if number == 1:
                plan = first_plan(evidence, self.candidates, self.budget)
            else:
                belief = Belief(evidence, self.candidates)
                left = self.budget.left - (race.expected_rest() if race else 0)
                old = race.plan.blocks[: race.blocks] if race else ()
                plan = next_plan(number, evidence, belief, self.candidates, self.budget, left, old)
            self._plans[number] = plan
            listener.planned(plan, belief)
        return self._plans[number]

    def _absorb(self, ending: Ending, runs: Table) -> None:
        self._leader = self._leader_after(ending)
        self.evidence = self.evidence.plus(runs)
        count = 1 if self.problem.model else self.problem.elites
        self._elites = ending.survivors[:count] if self.evidence.solved.any() else ()
        self._idle = 0 if len(runs) else self._idle + 1
        self._plans.pop(ending.number, None)
        self._number = ending.number + 1

    def _leader_after(self, ending: Ending) -> int:
        """A race too short for any test overrules only the lack of a better one."""
        enough = min(self.problem.first_test, self.problem.instances) if self._leader != DEFAULT else 1
        return ending.survivors[0] if ending.survivors and ending.blocks >= enough else self._leader
