"""The target runners of irace, SMAC and AClib projects, called as those tuners call them."""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Literal

from tuner.errors import InputError, suggestion
from tuner.runs import Measure, Outcome, Run, Status
from tuner.targets import limits
from tuner.targets.children import describe_exit
from tuner.targets.launcher import FaultError, Launcher, detail, mishap, require_program, require_started
from tuner.targets.results import RESULT_LINE, Result, irace_result, wrapper_result
from tuner.targets.supervisor.messages import Report, Request
from tuner.targets.template import instance_text, number_text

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


class RunnerTarget:
    """A runner limits and times its own program, so its figures stand. The tuner's limits are only a backstop."""

    def __init__(
        self,
        spec: RunnerSpec,
        space: "Space",
        measure: Measure,
        *,
        memory: int | None = None,
        timeout: float | None = None,
    ) -> None:
        self._spec, self._space, self._measure = spec, space, measure
        self._memory = limits.checked_memory(memory)
        self._timeout = limits.backstop(measure, timeout)
        self._in_seconds = measure.unit == "seconds" and math.isfinite(measure.cutoff)
        if timeout is None and self._in_seconds:
            self._timeout += _WRAPPER_SECONDS
        self._words = _irace_words(spec.cmdline) if spec.style == "irace" else []
        self._launcher = Launcher()
        if spec.bound and math.isinf(measure.cutoff):
            raise InputError("The target runner expects a bound, but there is no cutoff. Give --cutoff.")
        require_program(spec.argv[0], spec.workdir)

    @property
    def obeys_caps(self) -> bool:
        spec, measure = self._spec, self._measure
        if measure.cost == "quality":
            return False
        if spec.style == "irace":
            return spec.bound and "{bound}" in spec.cmdline and 10.0**-spec.bound_digits < measure.cutoff
        return measure.cost == "time" or spec.style == "smac"

    @property
    def workdir(self) -> Path:
        return self._spec.workdir.absolute()

    def argv(self, run: Run) -> list[str]:
        return self._irace_argv(run) if self._spec.style == "irace" else self._wrapper_argv(run)

    def run(self, run: Run, stop: Event) -> Outcome:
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
        try:
            if cause := mishap(request, report):
                raise FaultError(cause)
            if report.ending == "cpu" and self._measure.cost != "quality":
                return limits.unsolved(run, self._measure, report.seconds)
            result = self._irace_result(run, report) if irace else wrapper_result(report.match)
            if result.status == "ABORT":
                raise InputError(detail("The wrapper reported ABORT, which ends the study.", request, report))
            return self._judge(run, result, report.seconds)
        except FaultError as fault:
            return limits.failed(detail(fault.cause, request, report), report.seconds, self._measure, fault.status)

    def close(self) -> None:
        self._launcher.close()

    def _rounded_up(self, limit: float) -> float:
        if limit >= self._measure.cutoff:
            return float(self._measure.cutoff)
        digits = self._spec.bound_digits if self._spec.style == "irace" else 3 if self._in_seconds else 0
        scale = float(10**digits)
        return min(max(math.ceil(round(limit * scale, 6)), 1) / scale, self._measure.cutoff)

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
            length = min(run.limit, _NO_RUN_LENGTH) if self._measure.unit == "steps" else _NO_RUN_LENGTH
            head = [instance, " ".join(run.instance.arguments) or "0", cutoff, number_text(length), seed]
        for name in self._space.names:
            if name in run.params:
                head += [f"-{name}", self._space.format_value(name, run.params[name])]
        return [*self._spec.argv, *head]

    def _irace_result(self, run: Run, report: Report) -> Result:
        if report.code:
            raise FaultError(f"The runner {describe_exit(report.code)}.")
        result = irace_result(report.stdout if report.stdout.strip() else report.stderr)
        cost = result.cost or 0.0
        if math.isinf(cost):
            raise FaultError("The runner printed Inf, which rejects the configuration.", Status.WRONG)
        used = max(cost, result.seconds or 0.0) if self._measure.cost == "time" else cost
        if self._spec.bound and self._measure.cost != "quality" and used >= run.limit:
            return result._replace(status="TIMEOUT")
        return result

    def _judge(self, run: Run, result: Result, measured: float) -> Outcome:
        measure = self._measure
        if result.status in ("CRASHED", "MEMOUT"):
            raise FaultError(f"The wrapper reported {result.status}.")
        seconds = result.seconds if result.seconds is not None and 0 <= result.seconds < math.inf else measured
        if result.status == "TIMEOUT" and measure.cost != "quality":
            return limits.unsolved(run, measure, seconds)
        cost = result.cost
        if self._spec.style != "irace" and measure.cost != "quality":
            cost = result.seconds if measure.cost == "time" else result.cost if result.steps is None else result.steps
        if cost is None:
            raise FaultError(f"The wrapper's result has no number for {measure.cost}.")
        if fault := limits.fault_of(cost, measure):
            raise FaultError(f"The runner reported {cost}, but {fault}.")
        return limits.scored(cost, measure, seconds)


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
