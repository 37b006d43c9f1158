"""The one path from a request to a target, for training and validation alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event

from tuner.runs import Configuration, Instance, Outcome, Request, Run
from tuner.targets.protocol import Target


@dataclass(frozen=True)
class Bench:
    """Looks up what a request's numbers stand for, and has the target do the run."""

    target: Target
    instances: Sequence[Instance]
    params: Callable[[int], Configuration]
    first_instance_id: int = 1

    def __call__(self, request: Request, stop: Event) -> Outcome:
        _, configuration, instance, seed, cap = request
        ids = configuration + 1, self.first_instance_id + instance  # irace's runners expect them to count from 1
        return self.target.run(Run(self.params(configuration), self.instances[instance], seed, cap, *ids), stop)
