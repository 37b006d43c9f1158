"""Chooses between an optimizer's time and its gap, where the user has named no cost."""

import logging
from dataclasses import replace

import numpy as np

from tuner.definition.cost import cost_of
from tuner.definition.setup import Setup
from tuner.execution.evaluator import Evaluator
from tuner.execution.pool import Pool
from tuner.experiment import Experiment, Procedure
from tuner.runs import DEFAULT, Request, Status
from tuner.study.signals import Interruption
from tuner.wording import counted

TRIED = 4
"""Instances. If the default finishes half of all, it finishes none of these one time in sixteen."""

log = logging.getLogger("tuner")


class _Trial(Experiment):
    """Runs the default until a run ends before its cutoff."""

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        order = np.random.default_rng(setup.seed).permutation(len(setup.train))[:TRIED].tolist()
        self.requests = [Request(1, DEFAULT, instance, 1, setup.cost.cutoff) for instance in order]
        self.timeouts = 0

    def steps(self) -> Procedure[None]:
        self.expect(self.requests)
        for request in self.requests:
            if (yield from self.use(request)).status != Status.UNSOLVED:
                return
            self.timeouts += 1


def with_suitable_cost(setup: Setup, interruption: Interruption) -> Setup:
    """For a study that has not begun. The caller closes the target, which may be a new one."""
    installed = setup.installed
    if not (installed and installed.profile.optimizes and setup.cost_is_guessed and setup.cost.unit == "seconds"):
        return setup
    trial = _Trial(setup)
    evaluate = interruption.discarding(Evaluator(setup.target, setup.cost, setup.train, lambda _: setup.initial[0]))
    log.info("Trying whether %s finishes within %s.", installed.title, setup.definition.cutoff)
    Pool(trial, evaluate, setup.jobs, must_stop=lambda: bool(interruption)).run()
    if trial.timeouts < len(trial.requests):
        return setup
    log.warning(
        "Note: the default finished none of %s within %s, so the cost is the gap that is left by then. To tune the "
        "time to finish, start anew with `--cost time` and a higher `--cutoff`.",
        counted(trial.timeouts, "instance"),
        setup.definition.cutoff,
    )
    setup.target.close()
    definition = setup.definition.updated(cost="gap")
    options = replace(setup.target_options, cost=cost_of(definition))
    target = installed.profile.target(options, installed)
    return replace(setup, definition=definition, cost=options.cost, target=target, target_options=options)
