"""A run as a user would repeat it by hand."""

import math
import shlex

from tuner.definition.setup import Setup
from tuner.runs import Run
from tuner.space.values import as_text
from tuner.targets.command import CommandTarget
from tuner.targets.runner import RunnerTarget


def invocation(setup: Setup, run: Run) -> str:
    """A line for a shell, or a function's call. The run must have the full cutoff."""
    target = setup.target
    if isinstance(target, CommandTarget | RunnerTarget):
        return f"cd {shlex.quote(str(target.workdir))} && {shlex.join(target.argv(run))}"
    if setup.solver:
        settings = [word for name, value in run.params.items() for word in ("--set", f"{name}={as_text(value)}")]
        cutoff = as_text(run.limit) + ("s" if setup.measure.unit == "seconds" else "")
        words = ["tuner", "solve", str(run.instance.path), "--solver", setup.solver, *settings]
        return shlex.join(
            [*words, "--seed", str(run.seed), "--cutoff", cutoff] + ["--lenient"] * setup.definition.lenient
        )
    limit = int(run.limit) if setup.measure.unit == "steps" and math.isfinite(run.limit) else run.limit
    return f"{setup.definition.function}({run.params!r}, {run.instance.label!r}, {run.seed}, {limit})"
