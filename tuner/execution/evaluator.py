"""The one path from a request to its outcome: the target does the run, and the cost judges it."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from threading import Event

from tuner.costs import Cost
from tuner.runs import Configuration, Instance, Outcome, Request, Run
from tuner.targets.base import Target
from tuner.targets.limits import ended_by_signal
from tuner.text import encodable

SIGNAL_DELAY = 0.25
"""Seconds for which a run that a signal ended waits for `stop`: systemd and SLURM may signal the tuner last."""
SUSPENDED_TRIES = 2
"""Under gang scheduling every long run is suspended, so the last try stands."""
ID_STEP = 1_000_000
"""A configuration that is running already gets an id that is higher by so much, so the last digits still name it."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Evaluator:
    """Looks up what a request's numbers stand for, and evaluates that run."""

    target: Target
    cost: Cost
    instances: Sequence[Instance]
    params: Callable[[int], Configuration]
    first_instance_id: int = 1
    _ids_in_use: dict[int, Run] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __call__(self, request: Request, stop: Event) -> Outcome:
        """irace's runners name scratch files after the configuration's id, so runs that overlap never share one."""
        run = self.run_of(request)
        while self._ids_in_use.setdefault(run.configuration_id, run) is not run:
            run = run._replace(configuration_id=run.configuration_id + ID_STEP)
        try:
            return evaluate(self.target, self.cost, run, stop)
        finally:
            if not stop.is_set():  # on a cluster, a stopped run takes a moment to end
                del self._ids_in_use[run.configuration_id]

    def run_of(self, request: Request) -> Run:
        _, configuration, instance, seed, cap = request
        ids = configuration + 1, self.first_instance_id + instance  # irace's runners expect them to count from 1
        return Run(self.params(configuration), self.instances[instance], seed, cap, *ids)


def evaluate(target: Target, cost: Cost, run: Run, stop: Event) -> Outcome:
    """Do a run and judge it. One that went wrong gets its command and output as further detail."""
    for _ in range(SUSPENDED_TRIES):
        started = time.perf_counter()
        facts = target.run(run, stop)
        if not facts.suspended or stop.is_set():
            break
    outcome = cost.judge(facts._replace(wall=time.perf_counter() - started - facts.startup), run.limit)
    if not outcome.detail:
        return outcome
    if ended_by_signal(facts):
        stop.wait(SIGNAL_DELAY)
    detail = "\n".join(filter(None, [outcome.detail, target.invocation(run), facts.output]))
    return outcome._replace(detail=encodable(_CONTROL.sub("\ufffd", detail)))
