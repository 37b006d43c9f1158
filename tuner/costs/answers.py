"""Checks the answers of runs against each other."""

from collections.abc import Callable, Iterable, Sequence

from tuner.costs.base import Cost
from tuner.runs import Answer, Facts, Outcome, Request, Status

Claim = tuple[bool, int, Answer]
"""Whether the instance is for training, its number, and what a run said of it."""

DENIAL = "It called the formula unsatisfiable, and another run found a model."
_SPOKEN = ("sat", "unsat", "unchecked")


class Answers:
    """What some runs have established, and what follows for the others.

    A verified model refutes every `unsat` on its instance. And a program that states its answers has none when it is
    silent.
    """

    def __init__(
        self, cost: Cost, claims: Iterable[Claim] = (), invocation: Callable[[Request], str] | None = None
    ) -> None:
        self._cost, self._invocation = cost, invocation
        self.claims = set(claims)
        self._kinds = {answer for _, _, answer in self.claims}

    @property
    def conflict(self) -> bool:
        """Whether `review` may correct any of the runs that made these claims."""
        denied = ((training, instance) for training, instance, answer in self.claims if answer == "unsat")
        return ("silent" in self._kinds and self._speaks) or any((*key, "sat") in self.claims for key in denied)

    def learn(self, request: Request, outcome: Outcome) -> bool:
        """Add a run. Returns whether it overturns one that was added before."""
        answer, key = outcome.answer, (request.race > 0, request.instance)
        if not answer or (*key, answer) in self.claims:
            return False
        spoke = self._speaks
        self.claims.add((*key, answer))
        self._kinds.add(answer)
        breaks_silence = self._speaks and not spoke and "silent" in self._kinds
        return breaks_silence or (answer == "sat" and (*key, "unsat") in self.claims)

    def review(self, request: Request, outcome: Outcome) -> Outcome:
        """The outcome in the light of the other runs. The same object if that changes nothing."""
        answer, status = outcome.answer, outcome.status
        if answer == "unsat" and status != Status.WRONG and (request.race > 0, request.instance, "sat") in self.claims:
            detail = f"{DENIAL}\n{self._invocation(request)}" if self._invocation else DENIAL
            return outcome._replace(status=Status.WRONG, detail=detail)
        if answer == "silent" and status != Status.UNSOLVED and self._speaks:
            facts = Facts("gave up", outcome.seconds, steps=outcome.steps or None, answer=answer, wall=outcome.wall)
            return self._cost.judge(facts, request.cap)
        return outcome

    @property
    def _speaks(self) -> bool:
        """Whether the program states its answers, so that silence is giving up. A quality stands without one."""
        return self._cost.is_run_length and not self._kinds.isdisjoint(_SPOKEN)


def cross_checked(cost: Cost, runs: Sequence[tuple[Request, Outcome]]) -> list[Outcome]:
    """The outcome of each run in the light of all of them."""
    answers = Answers(cost)
    for request, outcome in runs:
        answers.learn(request, outcome)
    return [answers.review(request, outcome) for request, outcome in runs]
