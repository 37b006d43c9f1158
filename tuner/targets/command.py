"""Any program as a target, without a wrapper."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Literal

from tuner.errors import InputError
from tuner.runs import Measure, Outcome, Run, Status
from tuner.targets import cnf, limits
from tuner.targets.launcher import FaultError, Launcher, detail, mishap, require_program, require_started
from tuner.targets.supervisor.messages import Report, Request
from tuner.targets.template import Template

if TYPE_CHECKING:
    from tuner.space import Space

_CLAIM_OF_EXIT = {10: "sat", 20: "unsat"}


class CommandTarget:
    """Runs `template` without a shell. `memory` is in bytes and `timeout` in wall-clock seconds."""

    def __init__(
        self,
        template: str,
        space: "Space",
        measure: Measure,
        *,
        read_cost: str | None = None,
        memory: int | None = None,
        timeout: float | None = None,
        success: Collection[int] = (0, 10, 20),
        workdir: Path | None = None,
    ) -> None:
        self._template, self._measure = Template(template, space), measure
        self._pattern, self._success = _checked_pattern(read_cost, measure), _checked_codes(success)
        self._memory, self._timeout = limits.checked_memory(memory), limits.backstop(measure, timeout)
        self.workdir = (workdir or Path.cwd()).absolute()
        self._told_cutoff = "cutoff" in self._template.placeholders
        self._answers_by_exit_code = False
        self._launcher = Launcher()
        if self._told_cutoff and math.isinf(measure.cutoff):
            raise InputError("--command has {cutoff}, but there is no cutoff. Give --cutoff.")
        if self._template.program is not None:
            require_program(self._template.program, self.workdir)

    @property
    def obeys_caps(self) -> bool:
        return self._measure.cost == "time" or (self._measure.cost == "steps" and self._told_cutoff)

    def argv(self, run: Run) -> list[str]:
        # The tuner enforces a cap in seconds itself: few programs accept a limit of 0.037 s.
        uncapped = self._measure.unit == "seconds" or math.isinf(run.limit)
        return self._template.fill(run, self._measure.cutoff if uncapped else math.ceil(run.limit))

    def run(self, run: Run, stop: Event) -> Outcome:
        in_seconds = self._measure.unit == "seconds"
        path = run.instance.path
        request = Request(
            self.argv(run),
            str(self.workdir),
            cpu_limit=float(run.limit) if in_seconds else math.inf,
            timeout=float(self._timeout),
            memory=self._memory,
            pattern=self._pattern,
            wants_answer=True,
            last_words=self._measure.cost == "quality",
        )
        report = self._launcher.launch(request, stop)
        if self._template.program is not None:
            require_started(request, report)
        try:
            return self._judge(run, request, report, path if path and cnf.is_cnf(path, run.instance.key) else None)
        except FaultError as fault:
            return limits.failed(detail(fault.cause, request, report), report.seconds, self._measure, fault.status)

    def close(self) -> None:
        self._launcher.close()

    def _judge(self, run: Run, request: Request, report: Report, formula: Path | None) -> Outcome:
        measure = self._measure
        if cause := mishap(request, report):
            raise FaultError(cause)
        if report.ending == "cpu":
            if measure.cost == "quality":
                return limits.scored(self._read_cost(report), measure, report.seconds)
            return limits.unsolved(run, measure, report.seconds)
        claims = {*report.claims, *([_CLAIM_OF_EXIT[report.code]] if formula and report.code in _CLAIM_OF_EXIT else [])}
        answered = bool(claims & {"sat", "unsat"} or (formula and report.model and "unknown" not in claims))
        gave_up = measure.cost != "quality" and not answered and self._gave_up(report, formula)
        if report.code not in self._success and not (gave_up and report.code == 0):
            codes = ",".join(map(str, sorted(self._success)))
            raise FaultError(f"It exited with code {report.code}, and --success is {codes}.")
        answer = self._verify(run, report, claims, formula) if formula and answered else ""
        if formula and report.code in _CLAIM_OF_EXIT:
            self._answers_by_exit_code = True
        if gave_up or (not answered and self._reached_step_limit(run, report)):
            return limits.unsolved(run, measure, report.seconds, self._steps_so_far(report))
        cost = report.seconds if measure.cost == "time" else self._read_cost(report)
        return limits.scored(cost, measure, report.seconds)._replace(answer=answer)

    def _gave_up(self, report: Report, formula: Path | None) -> bool:
        """A program that exits with 10 or 20 when it has an answer has none when it exits with 0."""
        silent_solver = self._answers_by_exit_code or 0 not in self._success
        return "unknown" in report.claims or bool(formula and report.code == 0 and silent_solver)

    def _reached_step_limit(self, run: Run, report: Report) -> bool:
        if self._measure.cost != "steps" or not self._told_cutoff:
            return False
        if report.match is None:
            return run.limit < self._measure.cutoff
        return self._read_cost(report) >= run.limit

    def _steps_so_far(self, report: Report) -> float | None:
        try:
            return self._read_cost(report)
        except FaultError:
            return None

    def _read_cost(self, report: Report) -> float:
        if report.match is None:
            when = " before the cutoff" if report.ending == "cpu" else ""
            raise FaultError(f"Nothing that it printed{when} matches --read-cost '{self._pattern}'.")
        text = report.match.strip()
        try:
            cost = float(text)
        except ValueError:
            raise FaultError(
                f"--read-cost found {text[:80]!r}, which is no number. Put the number alone in (parentheses)."
            ) from None
        if fault := limits.fault_of(cost, self._measure):
            raise FaultError(f"It printed the cost {text[:80]}, but {fault}.")
        return cost

    def _verify(self, run: Run, report: Report, claims: set[str], formula: Path) -> Literal["", "sat", "unsat"]:
        if {"sat", "unsat"} <= claims:
            raise FaultError("It claims that the formula is both satisfiable and unsatisfiable.", Status.WRONG)
        if self._measure.cost == "quality" and ("optimizing" in claims or not claims & {"sat", "unsat"}):
            return ""  # An optimizer's best assignment need not satisfy every clause.
        if "unsat" in claims:
            return "unsat"
        if report.model is None:
            raise FaultError("Its v lines are too long to be checked.")
        if not report.model:
            return ""
        try:
            flaw = cnf.flaw(report.model, formula, run.instance.key)
        except cnf.UnreadableModelError:
            raise FaultError("Its v lines hold something other than literals.") from None
        if flaw:
            raise FaultError(f"Its model {flaw}.", Status.WRONG)
        return "" if flaw is None else "sat"


def _checked_pattern(read_cost: str | None, measure: Measure) -> str | None:
    if measure.cost == "time":
        if read_cost is not None:
            raise InputError("--read-cost needs --cost steps or --cost quality. The tuner measures time itself.")
        return None
    if not read_cost:
        raise InputError(rf"--cost {measure.cost} needs --read-cost, a pattern such as 'cost: (\S+)', to find it.")
    try:
        re.compile(read_cost)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--read-cost '{read_cost}' is not a regular expression: {error}.") from None
    return read_cost


def _checked_codes(success: Collection[int]) -> frozenset[int]:
    if not success or not all(0 <= code <= 255 for code in success):
        raise InputError("--success takes exit codes from 0 to 255, such as 0,10,20.")
    return frozenset(success)
