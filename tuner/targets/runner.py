"""The target runners of irace, SMAC and AClib projects, called as those tuners call them."""

import json
import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from tuner.errors import InputError, suggestion
from tuner.runs import Facts, Run
from tuner.space.values import as_text
from tuner.targets.base import TargetOptions
from tuner.targets.children import describe_exit
from tuner.targets.identity import program_identity
from tuner.targets.program import OutputError, ProgramTarget
from tuner.targets.supervisor.messages import Launch, Report
from tuner.targets.template import instance_text
from tuner.text import printable

IRACE_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_IRACE_NAMES = ("targetRunner", *_PLACEHOLDER.findall(IRACE_CMDLINE))
_WRAPPER_SECONDS = 10.0
"""Allowed for a runner's own work, beyond that of the program that it limits."""
_NO_RUN_LENGTH = 2**31 - 1
_RESULT_LINE = r"^[ \t]*(?:Final )?Result (?:for [\w -]{1,20}|of (?:this )?algorithm run)[ \t]*:(.*)"
_STATUSES = {"SAT", "UNSAT", "SUCCESS", "TIMEOUT", "MEMOUT", "CRASHED", "ABORT"}
_SPELLED_OUT = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT"}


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


class Reply(NamedTuple):
    """What a runner says of its run. A number that is missing is None."""

    status: str
    cost: float | None
    seconds: float | None
    steps: float | None = None


class RunnerTarget(ProgramTarget):
    """Calls a scenario's runner. That limits and times its own program, so the tuner's limits are only a backstop."""

    def __init__(self, options: TargetOptions) -> None:
        spec, cost = options.runner, options.cost
        assert spec, "only a scenario has a runner"
        super().__init__(options, spec.argv[0], spec.workdir)
        self._spec, self._space = spec, options.space
        self._in_seconds = cost.unit == "seconds" and math.isfinite(cost.cutoff)
        if options.timeout is None and self._in_seconds:
            self._timeout += _WRAPPER_SECONDS
        if spec.style == "irace":
            self._words = cmdline_words(spec.cmdline)
            takes_caps = spec.bound and "{bound}" in spec.cmdline and 10.0**-spec.bound_digits < cost.cutoff
        else:
            takes_caps = cost.unit == "seconds" or spec.style == "smac"
        self.obeys_caps = cost.is_run_length and takes_caps
        if spec.bound and math.isinf(cost.cutoff):
            raise InputError("The target runner expects a bound, but there is no cutoff. Give --cutoff.")

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        return cls(options)

    def identity(self) -> dict[str, Any]:
        spec = self._spec
        how = [spec.style, spec.cmdline, str(spec.bound), str(spec.bound_digits)]
        return program_identity(spec.argv, spec.workdir, how)

    def argv(self, run: Run) -> list[str]:
        run = run._replace(limit=self._rounded_up(run.limit))
        return self._irace_argv(run) if self._spec.style == "irace" else self._wrapper_argv(run)

    def prepare(self, run: Run, plain: Launch) -> Launch:
        if self._spec.style == "irace":
            return plain
        cpu_limit = 2 * self._rounded_up(run.limit) + _WRAPPER_SECONDS if self._in_seconds else math.inf
        return plain._replace(limit=cpu_limit, pattern=_RESULT_LINE)

    def read(self, run: Run, report: Report, facts: Facts) -> Facts:
        limit, irace = self._rounded_up(run.limit), self._spec.style == "irace"
        facts = facts._replace(limit=limit)
        if facts.exit == "limit":
            return facts
        reply = self._irace_reply(report, limit) if irace else _wrapper_reply(report.match)
        if reply.status == "ABORT":
            call = f"{self.invocation(run)}\n{facts.output}"
            raise InputError(printable(f"The wrapper reported ABORT, which ends the study.\n{call}"))
        if reply.status == "REJECTED":
            return facts._replace(exit="rejected", error="The runner printed Inf, which rejects the configuration.")
        if reply.status in ("CRASHED", "MEMOUT"):
            raise OutputError(f"The wrapper reported {reply.status}.")
        if reply.seconds is not None and 0 <= reply.seconds < math.inf:
            facts = facts._replace(seconds=reply.seconds)
        if reply.status == "TIMEOUT":
            return facts._replace(exit="limit")  # its other fields are fillers
        value = reply.cost
        if not irace and self.cost.is_run_length:
            value = reply.seconds if self._in_seconds else reply.cost if reply.steps is None else reply.steps
        if value is None:
            raise OutputError(f"The wrapper's result has no number for {self.cost.name}.")
        return facts._replace(value=value)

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
            "bound": [as_text(run.limit)] if spec.bound else [],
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
        cutoff = as_text(run.limit if self._in_seconds else min(self._timeout, _NO_RUN_LENGTH))
        if self._spec.style == "aclib":
            head = ["--instance", instance, "--cutoff", cutoff, "--seed", seed, "--config"]
        else:
            length = min(run.limit, _NO_RUN_LENGTH) if self.cost.unit == "steps" else _NO_RUN_LENGTH
            head = [instance, " ".join(run.instance.arguments) or "0", cutoff, as_text(length), seed]
        for name in self._space.names:
            if name in run.params:
                head += [f"-{name}", as_text(run.params[name])]
        return [*self._spec.argv, *head]

    def _irace_reply(self, report: Report, limit: float) -> Reply:
        """Reads `cost` or `cost time`. irace allows no other output; here earlier lines may hold anything."""
        if report.code:
            raise OutputError(f"The runner {describe_exit(report.code)}.")
        lines = (report.stdout.strip() or report.stderr.strip()).splitlines()
        numbers = [_number(word) for word in lines[-1].split()] if lines else []
        if len(numbers) == 1 and len(lines) == 2 and (first := _number(lines[0])) is not None:
            numbers.insert(0, first)
        if len(numbers) not in (1, 2) or None in numbers:
            raise OutputError("The runner's last line must be `cost` or `cost time`.")
        value, seconds = numbers[0] or 0.0, numbers[1] if len(numbers) == 2 else None
        used = max(value, seconds or 0.0) if self.cost.unit == "seconds" else value
        timed_out = self._spec.bound and self.cost.is_run_length and used >= limit
        return Reply("REJECTED" if math.isinf(value) else "TIMEOUT" if timed_out else "SUCCESS", value, seconds)


def cmdline_words(cmdline: str) -> list[str]:
    """The words of irace's `targetCmdline`, checked."""
    for name in _PLACEHOLDER.findall(cmdline):
        if name not in _IRACE_NAMES:
            raise InputError(f"there is no placeholder {{{name}}}. {suggestion(name, _IRACE_NAMES)}")
    if "{targetRunnerArgs}" not in cmdline:
        raise InputError("the runner would never see the configuration. Add {targetRunnerArgs}.")
    try:
        return shlex.split(cmdline)
    except ValueError as error:
        raise InputError(f"the line cannot be split into words: {str(error).lower()}.") from None


def _wrapper_reply(text: str | None) -> Reply:
    """Reads what follows `_RESULT_LINE`'s colon: the classic fields, or AClib 2's JSON object."""
    if text is None:
        raise OutputError("The wrapper printed no line that starts with `Result of this algorithm run:`.")
    if text.lstrip().startswith("{"):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            raise OutputError("The wrapper's result is not valid JSON.") from None
        fields = [data.get(key) for key in ("status", "runtime", "runlength", "cost")]
    else:
        fields = text.split(",")
        if len(fields) < 4:
            raise OutputError("The wrapper's result must be `STATUS, RUNTIME, RUNLENGTH, QUALITY, SEED`.")
    status = str(fields[0]).strip().upper()
    status = _SPELLED_OUT.get(status, status)
    if status not in _STATUSES:
        raise OutputError(f"The wrapper's status {status[:40]!r} is none of {', '.join(sorted(_STATUSES))}.")
    return Reply(status, cost=_number(fields[3]), seconds=_number(fields[1]), steps=_number(fields[2]))


def _number(field: object) -> float | None:
    if isinstance(field, bool) or not isinstance(field, str | int | float):
        return None
    try:
        return float(field)
    except ValueError:
        return None
    except OverflowError:
        return math.inf
