"""Any program as a target, without a wrapper."""

import math
import re
import shlex
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

from tuner.costs import Cost
from tuner.errors import InputError
from tuner.runs import Answer, Facts, Run
from tuner.targets import cnf
from tuner.targets.base import TargetOptions
from tuner.targets.identity import program_identity
from tuner.targets.program import OutputError, ProgramTarget
from tuner.targets.supervisor.messages import Launch, Report
from tuner.targets.template import Template

_CLAIM_OF_EXIT = {10: "sat", 20: "unsat"}


class CommandTarget(ProgramTarget):
    """Runs `--command` without a shell."""

    def __init__(self, options: TargetOptions) -> None:
        cost = options.cost
        self._template = Template(options.command, options.space)
        self._pattern, self._success = _checked_pattern(options.read_cost, cost), _checked_codes(options.success)
        told_cutoff = "cutoff" in self._template.placeholders
        if told_cutoff and math.isinf(cost.cutoff):
            raise InputError("--command has {cutoff}, but there is no cutoff. Give --cutoff.")
        self.obeys_caps = cost.is_run_length and (cost.unit == "seconds" or told_cutoff)
        self._text = options.command
        super().__init__(options, self._template.program, options.workdir)

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        return cls(options)

    def identity(self) -> dict[str, Any]:
        return program_identity(shlex.split(self._text.replace("\\\n", " ")), self._workdir, [])

    def argv(self, run: Run) -> list[str]:
        # The tuner enforces a cap in seconds itself: few programs accept a limit of 0.037 s.
        uncapped = self.cost.unit == "seconds" or math.isinf(run.limit)
        return self._template.fill(run, self.cost.cutoff if uncapped else math.ceil(run.limit))

    def prepare(self, run: Run, plain: Launch) -> Launch:
        return plain._replace(
            cpu_limit=float(run.limit) if self.cost.unit == "seconds" else math.inf,
            pattern=self._pattern,
            wants_answer=True,
            last_words=not self.cost.is_run_length,
        )

    def read(self, run: Run, report: Report, facts: Facts) -> Facts:
        value, error = self._read_cost(report)
        facts = facts._replace(value=value, error=error)
        if facts.exit == "limit":
            return facts
        path, code = run.instance.path, report.code
        formula = path if path and cnf.is_cnf(path, run.instance.key) else None
        claims = {*report.claims, *([_CLAIM_OF_EXIT[code]] if formula and code in _CLAIM_OF_EXIT else [])}
        # Without a claim, a line that merely starts with v may be any program's output.
        has_model = bool(formula and report.model and cnf.holds_literals(report.model)) and "unknown" not in claims
        answered = has_model or bool(claims & {"sat", "unsat"})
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
        except ValueError:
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
