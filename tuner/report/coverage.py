"""How the training runs were spread over the instances."""

from typing import NamedTuple

import numpy as np

from tuner.report.snapshot import Snapshot
from tuner.runs import Status
from tuner.search.problem import Integers


class Coverage(NamedTuple):
    runs: Integers
    solved: Integers

    @property
    def used(self) -> int:
        return int(np.count_nonzero(self.runs))

    @property
    def unsolved(self) -> int:
        """Instances that were run, but never with success."""
        return self.used - int(np.count_nonzero(self.solved))


def coverage_of(study: Snapshot) -> Coverage:
    instance, count = study.runs["instance"], len(study.train)
    solved = instance[study.runs["status"] == Status.SOLVED]
    return Coverage(np.bincount(instance, minlength=count), np.bincount(solved, minlength=count))
