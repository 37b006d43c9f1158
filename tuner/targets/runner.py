"""The target runners of irace, SMAC and AClib projects, called as those tuners call them."""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Literal, Self

from tuner.costs import Cost
from tuner.errors import InputError, suggestion
from tuner.runs import Facts, Run
from tuner.targets import limits
from tuner.targets.base import Target, TargetOptions
from tuner.targets.children import describe_exit
from tuner.targets.identity import program_identity
from tuner.targets.launcher import (
    Launcher,
    OutputError,
    mishap,
    output_of,
    require_program,
    require_started,
    shell_line,
)
from tuner.targets.results import RESULT_LINE, Reply, irace_result, wrapper_result
from tuner.targets.supervisor.messages import Report, Request
from tuner.targets.template import instance_text, number_text
from tuner.text import printable

if TYPE_CHECKING:
    from tuner.space import Space

IRACE_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_IRACE_NAMES = ("targetRunner", *_PLACEHOLDER.findall(IRACE_CMDLINE))
_WRAPPER_SECONDS = 10.0
"""Allowed for a runner's own work, beyond that of the program that it limits."""
_NO_RUN_LENGTH = 2**31 - 1


@dataclass(frozen=True)
class RunnerSpec:
    """How a scenario calls its target runner."""

    style: Literal["irace", "smac", "aclib"]
    argv: tuple[str, ...]
    """The words before the run's own: the launcher, if any, and then the runner."""
    workdir: Path
    cmdline: str = IRACE_CMDLINE
    """irace's `targetCmdline`. Where it names `{targetRunner}`, the last word of `argv` goes there."""
    bound: bool = False
    """Whether an irace runner is passed a bound, as it is whenever `boundMax` is set."""
    bound_digits: int = 0
    """irace's `boundDigits`: a cap is rounded up to this many decimal places."""


class RunnerTarget(Target):
    """A runner limits and times its own program, so its figures stand. The tuner's limits are only a backstop."""

    def __init__(
        self,
        spec: RunnerSpec,
        space: "Space",
        cost: Cost,
        *,
        memory: int | None = None,
        timeout: float | None = None,
    ) -> None:
        self._spec, self._space, self.cost = spec, space, cost
        self._memory = limits.checked_memory(memory)
        self._timeout = limits.backstop(cost, timeout)
        self._in_seconds = cost.unit == "seconds" and math.isfinite(cost.cutoff)
        if timeout is None and self._in_seconds:
            self._timeout += _WRAPPER_SECONDS
        self._words = _irace_words(spec.cmdline) if spec.style == "irace" else []
        self._launcher = Launcher()
        self.workdir = spec.workdir.absolute()
        if spec.style == "irace":
            takes_caps = spec.bound and "{bound}" in spec.cmdline and 10.0**-spec.bound_digits < cost.cutoff
        else:
            takes_caps = cost.unit == "seconds" or spec.style == "smac"
        self.obeys_caps = cost.is_run_length and takes_caps
        if spec.bound and math.isinf(cost.cutoff):
            raise InputError("The target runner expects a bound, but there is no cutoff. Give --cutoff.")
        require_program(spec.argv[0], spec.workdir)

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        assert options.runner, "only a scenario has a runner"
        return cls(options.runner, options.space, options.cost, memory=options.memory, timeout=options.timeout)

    def invocation(self, run: Run) -> str:
        return shell_line(self.workdir, self.argv(run._replace(limit=self._rounded_up(run.limit))))

    def identity(self) -> dict[str, Any]:
        spec = self._spec
        how = [spec.style, spec.cmdline, str(spec.bound), str(spec.bound_digits)]
        return program_identity(spec.argv, spec.workdir, how)

    def argv(self, run: Run) -> list[str]:
        return self._irace_argv(run) if self._spec.style == "irace" else self._wrapper_argv(run)

    def run(self, run: Run, stop: Event) -> Facts:
        irace = self._spec.style == "irace"
        run = run._replace(limit=self._rounded_up(run.limit))
        request = Request(
            self.argv(run),
            str(self.workdir),
            cpu_limit=2 * run.limit + _WRAPPER_SECONDS if self._in_seconds and not irace else math.inf,
            timeout=float(self._timeout),
            memory=self._memory,
            pattern=None if irace else RESULT_LINE,
        )
        report = self._launcher.launch(request, stop)
        require_started(request, report)
        facts = Facts("finished", report.seconds, output=output_of(report), limit=run.limit)
        if cause := mishap(request, report):
            return facts._replace(exit="crashed", error=cause)
        if report.ending == "cpu":
            return facts._replace(exit="limit")
        try:
            reply = self._irace_reply(run, report) if irace else wrapper_result(report.match)
        except OutputError as fault:
            return facts._replace(exit="crashed", error=str(fault))
        if reply.status == "ABORT":
            call = f"{self.invocation(run)}\n{facts.output}"
            raise InputError(printable(f"The wrapper reported ABORT, which ends the study.\n{call}"))
        return self._with_reply(facts, reply)

    def close(self) -> None:
        self._launcher.close()

    def _rounded_up(self, limit: float) -> float:
        if limit >= self.cost.cutoff:
            return float(self.cost.cutoff)
        digits = self._spec.bound_digits if self._spec.style == "irace" else 3 if self._in_seconds else 0
        scale = float(10**digits)
        return min(max(math.ceil(round(limit * scale, 6)), 1) / scale, self.cost.cutoff)

    def _irace_argv(self, run: Run) -> list[str]:
        spec = self._spec
        values = {
            "targetRunner": [spec.argv[-1]],
            "configurationID": [str(run.configuration_id)],
            "instanceID": [str(run.instance_id)],
            "seed": [str(run.seed)],
            "instance": [instance_text(run.instance), *run.instance.arguments],
            "bound": [number_text(run.limit)] if spec.bound else [],
            "targetRunnerArgs": self._space.arguments(run.params),
        }
        argv = list(spec.argv[:-1] if "{targetRunner}" in spec.cmdline else spec.argv)
        if not argv and self._words[0] != "{targetRunner}":
            argv = list(spec.argv)
        for word in self._words:
            if whole := _PLACEHOLDER.fullmatch(word):
                argv += values[whole[1]]
            else:
                argv.append(_PLACEHOLDER.sub(lambda found: " ".join(values[found[1]]), word))
        return argv

    def _wrapper_argv(self, run: Run) -> list[str]:
        instance, seed = instance_text(run.instance), str(run.seed)
        cutoff = number_text(run.limit if self._in_seconds else min(self._timeout, _NO_RUN_LENGTH))
        if self._spec.style == "aclib":
            head = ["--instance", instance, "--cutoff", cutoff, "--seed", seed, "--config"]
        else:
            length = min(run.limit, _NO_RUN_LENGTH) if self.cost.unit == "steps" else _NO_RUN_LENGTH
            head = [instance, " ".join(run.instance.arguments) or "0", cutoff, number_text(length), seed]
        for name in self._space.names:
            if name in run.params:
                head += [f"-{name}", self._space.format_value(name, run.params[name])]
        return [*self._spec.argv, *head]

    def _irace_reply(self, run: Run, report: Report) -> Reply:
        if report.code:
            raise OutputError(f"The runner {describe_exit(report.code)}.")
        reply = irace_result(report.stdout if report.stdout.strip() else report.stderr)
        value = reply.cost or 0.0
        if math.isinf(value):
            return reply._replace(status="REJECTED")
        used = max(value, reply.seconds or 0.0) if self.cost.unit == "seconds" else value
        if self._spec.bound and self.cost.is_run_length and used >= run.limit:
            return reply._replace(status="TIMEOUT")
        return reply

    def _with_reply(self, facts: Facts, reply: Reply) -> Facts:
        if reply.status == "REJECTED":
            return facts._replace(exit="rejected", error="The runner printed Inf, which rejects the configuration.")
        if reply.status in ("CRASHED", "MEMOUT"):
            return facts._replace(exit="crashed", error=f"The wrapper reported {reply.status}.")
        if reply.seconds is not None and 0 <= reply.seconds < math.inf:
            facts = facts._replace(seconds=reply.seconds)
        if reply.status == "TIMEOUT":
            return facts._replace(exit="limit")  # its other fields are fillers
        value = reply.cost
        if self._spec.style != "irace" and self.cost.is_run_length:
            value = reply.seconds if self._in_seconds else reply.cost if reply.steps is None else reply.steps
        if value is None:
            return facts._replace(exit="crashed", error=f"The wrapper's result has no number for {self.cost.name}.")
        return facts._replace(value=value)


def _irace_words(cmdline: str) -> list[str]:
    for name in _PLACEHOLDER.findall(cmdline):
        if name not in _IRACE_NAMES:
            raise InputError(f"targetCmdline has an unknown placeholder {{{name}}}. {suggestion(name, _IRACE_NAMES)}")
    if "{targetRunnerArgs}" not in cmdline:
        raise InputError("targetCmdline never passes the parameters. Add {targetRunnerArgs}.")
    try:
        return shlex.split(cmdline)
    except ValueError as error:
        raise InputError(f"targetCmdline cannot be split into words: {str(error).lower()}.") from None
