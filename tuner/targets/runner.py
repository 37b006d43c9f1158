"""The target runners of irace, SMAC and AClib projects, called as those tuners call them."""

import json
import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, Literal, NamedTuple, Self

from tuner.errors import InputError, suggestion
from tuner.runs import Facts, Run
from tuner.space.declare import QUOTED
from tuner.space.parameter import split_words
from tuner.space.values import as_text
from tuner.targets.base import TargetOptions
from tuner.targets.children import describe_exit
from tuner.targets.identity import program_identity
from tuner.targets.limits import ended_by_signal
from tuner.targets.program import OutputError, ProgramTarget
from tuner.targets.supervisor.messages import Launch, Report
from tuner.targets.template import instance_text
from tuner.text import printable

IRACE_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_QUOTED = "\x01"
"""Marks a placeholder that stood in quotes, and so makes one argument."""
_MARKED = re.compile(rf"({_QUOTED}?){_PLACEHOLDER.pattern}")
_IRACE_NAMES = ("targetRunner", *_PLACEHOLDER.findall(IRACE_CMDLINE))
_WRAPPER_SECONDS = 10.0
"""Allowed for a runner's own work, beyond that of the program that it limits."""
NO_LIMIT = 2**31 - 1
_FILLERS = (0, -1)
"""What wrappers write as the quality of a run that has none."""
_RESULT_LINE = r"^[ \t]*(?:Final )?[Rr]esult (?:for (GPS[ \t]*:.*)|(?:for|of) [\w -]{1,20}[ \t]*:(.*))"
_BREAK = "\0"
"""Stands between words, since no argument can hold it."""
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
    of_irace: bool = False
    """irace has its own way to call a wrapper of AClib."""
    caps: bool = True
    """Whether a run may get a limit below the cutoff."""
    retries: int = 0
    aborts: bool = False
    """Whether a run that fails ends the study."""
    timeout: float = math.inf
    """Seconds on the wall clock, after which a call has failed."""
    overrun: float = math.inf
    """A wrapper is stopped at so many times its limit in seconds."""
    least_seconds: float = 0.0
    """A shorter time that a runner reports counts as this."""
    cutoff_time: float = math.inf
    cutoff_length: float = math.inf
    """A wrapper gets both of these, whichever is tuned."""
    verifies: bool = False
    """Whether a wrapper's SAT or UNSAT must agree with what the list says of the instance."""
    quotes: bool = False
    """Whether a wrapper gets each value in single quotes."""
    format_1: bool = False
    """Whether the study began in that format, and so keeps its timeout and the way it passed parameters."""


class Reply(NamedTuple):
    """What a runner says of its run. A number that is missing is None."""

    status: str
    cost: float | None
    seconds: float | None
    steps: float | None = None


class RunnerTarget(ProgramTarget):
    """Calls a scenario's runner. That limits and times its own program, in a unit that the tuner cannot know."""

    def __init__(self, options: TargetOptions) -> None:
        spec, cost = options.runner, options.cost
        assert spec, "only a scenario has a runner"
        super().__init__(options, spec.argv[0], spec.workdir)
        self._spec, self._space = spec, options.space
        self._in_seconds = cost.unit == "seconds" and math.isfinite(cost.cutoff)
        self._of_irace = spec.of_irace or spec.style == "irace"
        if spec.format_1 and options.timeout is None and self._in_seconds:
            self._timeout += _WRAPPER_SECONDS
        if self._of_irace:
            self._words = cmdline_words(spec.cmdline)
            is_told = spec.style == "aclib" or "{bound}" in spec.cmdline
            takes_caps = spec.bound and is_told and 10.0**-spec.bound_digits < cost.cutoff
        else:
            takes_caps = cost.unit == "seconds" or spec.style == "smac"
        self.obeys_caps = cost.is_run_length and takes_caps and spec.caps
        if spec.bound and math.isinf(cost.cutoff):
            raise InputError("The target runner expects a bound, but there is no cutoff. Give --cutoff.")

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        return cls(options)

    def identity(self) -> dict[str, Any]:
        spec = self._spec
        how = [spec.style, spec.cmdline, str(spec.bound), str(spec.bound_digits)]
        return program_identity(spec.argv, spec.workdir, how) | {"format_1": spec.format_1}

    def run(self, run: Run, stop: Event) -> Facts:
        for _ in range(self._spec.retries + 1):
            facts = super().run(run, stop)
            if facts.startup and (facts.exit != "finished" or self._in_seconds):
                return facts._replace(suspended=True)  # the runner's own clock ran on
            if facts.exit != "crashed" or stop.is_set():
                return facts
        if self._spec.aborts and not (ended_by_signal(facts) and stop.wait(1)):
            call = f"{facts.error}\n{self.invocation(run)}\n{facts.output}"
            raise InputError(printable(f"A run failed, and abort_on_crash ends the study. {call}"))
        return facts

    def argv(self, run: Run) -> list[str]:
        run = run._replace(limit=self._rounded_up(run.limit))
        if self._spec.style == "irace":
            return self._irace_argv(run)
        return [*self._spec.argv, *(self._irace_aclib_arguments if self._of_irace else self._wrapper_arguments)(run)]

    def prepare(self, run: Run, plain: Launch) -> Launch:
        if self._spec.style == "irace":
            return plain
        seconds = self._rounded_up(run.limit) if self._in_seconds else self._spec.cutoff_time
        limit = self._spec.overrun * seconds + _WRAPPER_SECONDS
        return plain._replace(limit=limit, on_clock=True, pattern=_RESULT_LINE)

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
        if self._spec.verifies and {reply.status, *map(_status, run.instance.arguments[:1])} == {"SAT", "UNSAT"}:
            cause = f"The wrapper reported {reply.status}, and the list says {run.instance.arguments[0]}."
            return facts._replace(answer="false", error=cause)
        if reply.seconds is not None and 0 <= reply.seconds < math.inf:
            facts = facts._replace(seconds=max(reply.seconds, self._spec.least_seconds))
        value = reply.cost
        if reply.status == "TIMEOUT":
            has_quality = not self.cost.is_run_length and value not in _FILLERS and abs(value or math.inf) < NO_LIMIT
            return facts._replace(exit="limit", value=value if has_quality else None)
        if self.cost.is_run_length and (value is None or not self._of_irace):
            value = reply.seconds if self._in_seconds else reply.cost if reply.steps is None else reply.steps
        if value is None:
            raise OutputError(f"The wrapper's result has no number for {self.cost.name}.")
        return facts._replace(value=value)

    def _rounded_up(self, limit: float) -> float:
        if limit >= self.cost.cutoff:
            return float(self.cost.cutoff)
        digits = self._spec.bound_digits if self._of_irace else 3 if self._in_seconds else 0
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
        if not argv and self._words[0].lstrip(_QUOTED) != "{targetRunner}":
            argv = list(spec.argv)
        for word in self._words:
            filled = _MARKED.sub(lambda found: (" " if found[1] else _BREAK).join(values[found[2]]), word)
            if filled or not _PLACEHOLDER.fullmatch(word) or values[word[1:-1]]:
                argv += filled.split(_BREAK)
        return argv

    def _irace_aclib_arguments(self, run: Run) -> list[str]:
        words = ["--cutoff", as_text(run.limit)] if self._spec.bound else []
        words += [
            "--instance",
            instance_text(run.instance),
            *run.instance.arguments,
            "--seed",
            str(run.seed),
            "--config",
        ]
        for parameter in self._space.parameters:
            if parameter.name in run.params:
                switch = parameter.cases[0].switch
                words += split_words(
                    f"-{parameter.name if switch is None else switch} {as_text(run.params[parameter.name])}"
                )
        return words

    def _wrapper_arguments(self, run: Run) -> list[str]:
        spec, instance, seed = self._spec, instance_text(run.instance), str(run.seed)
        cutoff = as_text(run.limit if self._in_seconds else min(spec.cutoff_time, self._timeout, NO_LIMIT))
        if spec.style == "aclib":
            words = ["--instance", instance, "--cutoff", cutoff, "--seed", seed, "--config"]
        else:
            length = min(run.limit if self.cost.unit == "steps" else spec.cutoff_length, NO_LIMIT)
            words = [instance, " ".join(run.instance.arguments) or "0", cutoff, as_text(length), seed]
        for name, value in run.params.items() if spec.format_1 else sorted(run.params.items()):
            text = as_text(value)
            if isinstance(value, float) and text.lstrip("-").isdigit() and not spec.format_1:
                text += ".0"  # a wrapper may tell a real from an integer by its look
            words += [f"-{name}", f"'{text}'" if spec.quotes else text]
        return words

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
        return shlex.split(re.sub(QUOTED, lambda found: _PLACEHOLDER.sub(rf"{_QUOTED}\g<0>", found[0]), cmdline))
    except ValueError as error:
        raise InputError(f"the line cannot be split into words: {str(error).lower()}.") from None


def _wrapper_reply(text: str | None) -> Reply:
    """Reads what follows `_RESULT_LINE`'s colon: the classic fields, those of GPS, or AClib 2's JSON object."""
    if text is None:
        raise OutputError("The wrapper printed no line that starts with `Result of this algorithm run:`.")
    fields: list[Any]
    if text.lstrip().startswith("{"):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            raise OutputError("The wrapper's result is not valid JSON.") from None
        fields = [data.get(key) for key in ("status", "runtime", "runlength", "cost")]
    elif text.startswith("GPS"):
        fields = text.partition(":")[2].split(",")
        if len(fields) < 3:
            raise OutputError("A result for GPS must be `STATUS, RUNTIME, QUALITY, ANYTHING`.")
        fields.insert(2, "")
    else:
        fields = text.split(",")
        if len(fields) < 4:
            raise OutputError("The wrapper's result must be `STATUS, RUNTIME, RUNLENGTH, QUALITY, SEED`.")
    status = _status(str(fields[0]))
    if status not in _STATUSES:
        raise OutputError(f"The wrapper's status {status[:40]!r} is none of {', '.join(sorted(_STATUSES))}.")
    return Reply(status, cost=_number(fields[3]), seconds=_number(fields[1]), steps=_number(fields[2]))


def _status(text: str) -> str:
    word = text.strip().upper()
    return _SPELLED_OUT.get(word, word)


def _number(field: object) -> float | None:
    if isinstance(field, bool) or not isinstance(field, str | int | float):
        return None
    try:
        return float(field)
    except ValueError:
        return None
    except OverflowError:
        return math.inf
