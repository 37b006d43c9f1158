"""Checks the answers of runs against each other."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from tuner.costs.base import Cost
from tuner.runs import Answer, Facts, Outcome, Request, Status

Claim = tuple[bool, int, Answer]
"""Whether the instance is for training, its number, and what a run said of it."""
Bounds = tuple[bool, int, float | None, float | None]
"""An instance as in `Claim`, with a `primal` and a `dual` bound on its optimum."""

TOLERANCE = 1e-4
"""By this share, or this much below 1, a solution may beat a bound. Solvers' own tolerances make some look better."""
_SPOKEN = ("sat", "unsat", "unchecked")
_REFUTED_BY: dict[Answer, tuple[Answer, ...]] = {"unsat": ("sat", "optimal"), "unbounded": ("optimal",)}
_DENIALS = {
    "unsat": "It called the instance unsatisfiable, and another run found a solution.",
    "unbounded": "It called the instance unbounded or infeasible, and another run found an optimum.",
}
BEATEN = "Its optimum or its bound is wrong: a run found a better solution, which satisfies every constraint."


class Answers:
    """What some runs have established, and what follows for the others.

    A verified solution refutes every `unsat` on its instance, and every dual bound that it beats. And a program that
    states its answers has none when it is silent.
    """

    def __init__(
        self,
        cost: Cost,
        claims: Iterable[Claim] = (),
        invocation: Callable[[Request], str] | None = None,
        bounds: Iterable[Bounds] = (),
    ) -> None:
        self._cost, self._invocation = cost, invocation
        self.claims = set(claims)
        self._kinds = {answer for _, _, answer in self.claims}
        self.primals: dict[tuple[bool, int], float] = {}
        """The best verified objective on each instance."""
        self._duals: dict[tuple[bool, int], float] = {}
        for training, instance, primal, dual in bounds:
            self._note((training, instance), primal, dual)

    @property
    def conflict(self) -> bool:
        """Whether `review` may correct any of the runs that made these claims."""
        denied = any(self._is_denied((training, instance), answer) for training, instance, answer in self.claims)
        beaten = any(self._is_beaten(key, dual) for key, dual in self._duals.items())
        return denied or beaten or ("silent" in self._kinds and self._speaks)

    def learn(self, request: Request, outcome: Outcome) -> bool:
        """Add a run. Returns whether it overturns one that was added before."""
        answer, key = outcome.answer, (request.race > 0, request.instance)
        if not answer:
            return False
        stood = not self._is_beaten(key, self._duals.get(key))
        self._note(key, outcome.primal, None)
        beats = stood and self._is_beaten(key, self._duals.get(key))
        if not self._is_beaten(key, outcome.dual):
            self._note(key, None, outcome.dual)
        if (*key, answer) in self.claims:
            return beats
        spoke = self._speaks
        self.claims.add((*key, answer))
        self._kinds.add(answer)
        breaks_silence = self._speaks and not spoke and "silent" in self._kinds
        refutes = any(answer in proofs and (*key, claim) in self.claims for claim, proofs in _REFUTED_BY.items())
        return beats or breaks_silence or refutes

    def review(self, request: Request, outcome: Outcome) -> Outcome:
        """The outcome in the light of the other runs. The same object if that changes nothing."""
        answer, status, key = outcome.answer, outcome.status, (request.race > 0, request.instance)
        if status != Status.WRONG and (self._is_denied(key, answer) or self._is_beaten(key, outcome.dual)):
            lines = [_DENIALS.get(answer, BEATEN), *([self._invocation(request)] if self._invocation else [])]
            return outcome._replace(status=Status.WRONG, detail="\n".join(lines))
        if answer == "silent" and status != Status.UNSOLVED and self._speaks:
            facts = Facts("gave up", outcome.seconds, steps=outcome.steps or None, answer=answer, wall=outcome.wall)
            return self._cost.judge(facts, request.cap)
        return outcome

    def _note(self, key: tuple[bool, int], primal: float | None, dual: float | None) -> None:
        if primal is not None:
            self.primals[key] = min(primal, self.primals.get(key, math.inf))
        if dual is not None:
            self._duals[key] = max(dual, self._duals.get(key, -math.inf))

    def _is_denied(self, key: tuple[bool, int], answer: Answer) -> bool:
        return answer in _REFUTED_BY and any((*key, proof) in self.claims for proof in _REFUTED_BY[answer])

    def _is_beaten(self, key: tuple[bool, int], dual: float | None) -> bool:
        if dual is None or (primal := self.primals.get(key)) is None:
            return False
        return dual - primal > TOLERANCE * max(1.0, abs(primal))

    @property
    def _speaks(self) -> bool:
        """Whether the program states its answers, so that silence is giving up. A quality stands without one."""
        return self._cost.is_run_length and not self._kinds.isdisjoint(_SPOKEN)


def tally_answers(said: Counter[str]) -> dict[str, int]:
    """As `answers` in tuned.json."""
    checked, denials = said["sat"] + said["optimal"] + said["false"], said["unsat"] + said["unbounded"]
    unchecked = said.total() - checked - denials
    return {"checked": checked, "optima": said["optimal"], "no_solution": denials, "unchecked": unchecked}


def cross_checked(cost: Cost, runs: Sequence[tuple[Request, Outcome]]) -> list[Outcome]:
    """The outcome of each run in the light of all of them."""
    answers = Answers(cost)
    for request, outcome in runs:
        answers.learn(request, outcome)
    return [answers.review(request, outcome) for request, outcome in runs]
