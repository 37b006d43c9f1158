"""Any program as a target, without a wrapper."""

import math
import re
import shlex
from collections.abc import Collection
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self

from tuner.costs import Cost
from tuner.errors import InputError
from tuner.runs import Answer, Facts, Run
from tuner.targets import cnf, limits
from tuner.targets.base import USUAL_SUCCESS, Target, TargetOptions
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
from tuner.targets.supervisor.messages import Report, Request
from tuner.targets.template import Template

if TYPE_CHECKING:
    from tuner.space import Space

_CLAIM_OF_EXIT = {10: "sat", 20: "unsat"}


class CommandTarget(Target):
    """Runs `template` without a shell. `memory` is in bytes and `timeout` in wall-clock seconds."""

    def __init__(
        self,
        template: str,
        space: "Space",
        cost: Cost,
        *,
        read_cost: str | None = None,
        memory: int | None = None,
        timeout: float | None = None,
        success: Collection[int] = USUAL_SUCCESS,
        workdir: Path | None = None,
    ) -> None:
        self._template, self.cost = Template(template, space), cost
        self._pattern, self._success = _checked_pattern(read_cost, cost), _checked_codes(success)
        self._memory, self._timeout = limits.checked_memory(memory), limits.backstop(cost, timeout)
        self.workdir = (workdir or Path.cwd()).absolute()
        self._told_cutoff = "cutoff" in self._template.placeholders
        self.obeys_caps = cost.is_run_length and (cost.unit == "seconds" or self._told_cutoff)
        self._text = template
        self._launcher = Launcher()
        if self._told_cutoff and math.isinf(cost.cutoff):
            raise InputError("--command has {cutoff}, but there is no cutoff. Give --cutoff.")
        if self._template.program is not None:
            require_program(self._template.program, self.workdir)

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        return cls(
            options.command,
            options.space,
            options.cost,
            read_cost=options.read_cost,
            memory=options.memory,
            timeout=options.timeout,
            success=options.success,
            workdir=options.workdir,
        )

    def invocation(self, run: Run) -> str:
        return shell_line(self.workdir, self.argv(run))

    def identity(self) -> dict[str, Any]:
        return program_identity(shlex.split(self._text.replace("\\\n", " ")), self.workdir, [])

    def argv(self, run: Run) -> list[str]:
        # The tuner enforces a cap in seconds itself: few programs accept a limit of 0.037 s.
        uncapped = self.cost.unit == "seconds" or math.isinf(run.limit)
        return self._template.fill(run, self.cost.cutoff if uncapped else math.ceil(run.limit))

    def run(self, run: Run, stop: Event) -> Facts:
        in_seconds = self.cost.unit == "seconds"
        request = Request(
            self.argv(run),
            str(self.workdir),
            cpu_limit=float(run.limit) if in_seconds else math.inf,
            timeout=float(self._timeout),
            memory=self._memory,
            pattern=self._pattern,
            wants_answer=True,
            last_words=not self.cost.is_run_length,
        )
        report = self._launcher.launch(request, stop)
        if self._template.program is not None:
            require_started(request, report)
        facts = Facts("finished", report.seconds, output=output_of(report))
        if cause := mishap(request, report):
            return facts._replace(exit="crashed", error=cause)
        value, error = self._read_cost(report)
        facts = facts._replace(value=value, error=error)
        if report.ending == "cpu":
            return facts._replace(exit="limit")
        try:
            return self._after_exit(run, report, facts)
        except OutputError as fault:
            return facts._replace(exit="crashed", error=str(fault))

    def close(self) -> None:
        self._launcher.close()

    def _after_exit(self, run: Run, report: Report, facts: Facts) -> Facts:
        """What a program that ended by itself has said, by its exit code and its output."""
        path, code = run.instance.path, report.code
        formula = path if path and cnf.is_cnf(path, run.instance.key) else None
        claims = {*report.claims, *([_CLAIM_OF_EXIT[code]] if formula and code in _CLAIM_OF_EXIT else [])}
        answered = bool(claims & {"sat", "unsat"} or (formula and report.model and "unknown" not in claims))
        silent = bool(formula) and code == 0 and not answered
        gave_up = not answered and ("unknown" in claims or (silent and 0 not in self._success))
        if code not in self._success and not (gave_up and code == 0 and self.cost.is_run_length):
            codes = ",".join(map(str, sorted(self._success)))
            raise OutputError(f"It exited with code {code}, and --success is {codes}.")
        if formula and answered:
            answer, flaw = self._verify(run, report, claims, formula)
            return facts._replace(answer=answer, error=flaw or facts.error)
        if gave_up:
            return facts._replace(exit="gave up")
        if not answered and self._reached_step_limit(run, report, facts):
            return facts._replace(exit="limit")
        return facts._replace(answer="silent" if silent and not self._success.isdisjoint(_CLAIM_OF_EXIT) else "")

    def _reached_step_limit(self, run: Run, report: Report, facts: Facts) -> bool:
        if not (self.obeys_caps and self.cost.unit == "steps"):
            return False
        if report.match is None:
            return run.limit < self.cost.cutoff
        return facts.value is not None and run.limit <= facts.value < math.inf

    def _read_cost(self, report: Report) -> tuple[float | None, str]:
        """The number that it printed, or else why there is none."""
        if self._pattern is None:
            return None, ""
        if report.match is None:
            when = " before the cutoff" if report.ending == "cpu" else ""
            return None, f"Nothing that it printed{when} matches --read-cost '{self._pattern}'."
        text = report.match.strip()
        try:
            return float(text), ""
        except ValueError:
            return None, f"--read-cost found {text[:80]!r}, which is no number. Put the number alone in (parentheses)."

    def _verify(self, run: Run, report: Report, claims: set[str], formula: Path) -> tuple[Answer, str]:
        """Its answer, and what makes that false."""
        if {"sat", "unsat"} <= claims:
            return "false", "It claims that the formula is both satisfiable and unsatisfiable."
        if not self.cost.is_run_length and ("optimizing" in claims or not claims & {"sat", "unsat"}):
            return "", ""  # An optimizer's best assignment need not satisfy every clause.
        if "unsat" in claims:
            return "unsat", ""
        if report.model is None:
            raise OutputError("Its v lines are too long to be checked.")
        try:
            flaw = cnf.flaw(report.model, formula, run.instance.key) if report.model else None
        except cnf.UnreadableModelError:
            raise OutputError("Its v lines hold something other than literals.") from None
        if flaw:
            return "false", f"Its model {flaw}."
        return "unchecked" if flaw is None else "sat", ""


def _checked_pattern(read_cost: str | None, cost: Cost) -> str | None:
    if not cost.is_reported:
        if read_cost is not None:
            raise InputError("--read-cost needs --cost steps or --cost quality. The tuner measures time itself.")
        return None
    if not read_cost:
        raise InputError(rf"--cost {cost.name} needs --read-cost, a pattern such as 'cost: (\S+)', to find it.")
    try:
        re.compile(read_cost)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--read-cost '{read_cost}' is not a regular expression: {error}.") from None
    return read_cost


def _checked_codes(success: Collection[int]) -> frozenset[int]:
    if not success or not all(0 <= code <= 255 for code in success):
        raise InputError("--success takes exit codes from 0 to 255, such as 0,10,20.")
    return frozenset(success)
