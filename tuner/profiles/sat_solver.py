"""What the profiles of SAT solvers share: a program on the PATH, with its options in its help."""

import math
import re
import shlex
import shutil
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

from tuner.profiles.base import SPREAD, Installed, Profile
from tuner.profiles.plain_files import plain_formula
from tuner.runs import Configuration, Facts, Run, Value
from tuner.space.help_text import read_help
from tuner.space.setting import Entry, Setting
from tuner.space.values import as_text
from tuner.targets.base import Target, TargetOptions
from tuner.targets.command import BY_HAND, CommandTarget
from tuner.targets.program import OutputError, output_of
from tuner.targets.supervisor.messages import Launch, Report

PRESET = "preset"
"""Stands for a flag such as `--sat`, which sets many options at once. Options that are changed as well overrule it."""
LARGEST = 2_000_000_000
"""Of a seed or a limit, for every solver."""


class SatSolver(Profile):
    reads = (".cnf", ".dimacs")
    writes, takes_arguments = (".args", ".flags"), True
    programs: ClassVar[tuple[str, ...]]
    """Its names on the PATH."""
    help_flags: ClassVar[tuple[str, ...]] = ("--help",)
    """The first that lists options counts."""
    presets: ClassVar[tuple[str, ...]] = ()
    not_tuned: ClassVar[str] = ""
    """A pattern for the options that do not steer the search, where `domain` takes all the others."""
    conflicts: ClassVar[str] = r"^c conflicts: +(\d+)"
    writes_model: ClassVar[bool] = False
    """Whether it puts the model in a file, which is named after the formula."""

    @abstractmethod
    def run_settings(self, seed: int, threads: int) -> Configuration: ...

    def limit(self, conflicts: int) -> list[str]:
        """The arguments that stop it after so many. Empty if it has none."""
        return []

    def words(self, name: str, value: Value) -> list[str]:
        return [f"--{value}"] if name == PRESET else [f"--{name}={as_text(value)}"]

    def program(self) -> str:
        if found := next(filter(shutil.which, self.programs), None):
            return found
        raise self.missing(f"is not on the PATH, as {' or '.join(self.programs)}")

    def version(self, program: str) -> str:
        code, text = output_of([program, "--version"])
        found = re.search(r"\b(sc)?\d[\w.+-]*", text) if code == 0 else None
        return found[0] if found else "of unknown version"

    def ask(self, program: str | None = None) -> tuple[str, Iterable[Setting]]:
        program = program or self.program()
        texts = (read_help(output_of([program, flag])[1]) for flag in self.help_flags)
        described = {one.setting.name: one.setting for one in next((found for found in texts if len(found) > 5), [])}
        # The switches are left out: they have no value, and some end the run or write files.
        settings = [one for one in described.values() if isinstance(one.flag, tuple) or "{}" in (one.flag or "")]
        if presets := [name for name in self.presets if name in described]:
            settings.insert(0, Setting(PRESET, "text", "default", values=("default", *presets), flag="--{}"))
        return self.version(program), settings

    def domain(self, setting: Setting) -> Entry | None:
        if setting.default is None or len(setting.name) == 1 or re.fullmatch(self.not_tuned, setting.name):
            return None
        return setting.around_default(SPREAD)

    def arguments(self, values: Configuration) -> list[str]:
        return [word for name in sorted(values, key=PRESET.__ne__) for word in self.words(name, values[name])]

    def native(self, values: Configuration) -> str:
        return shlex.join(self.arguments(values)) + "\n"

    def usage(self, file: str) -> str:
        return f"{self.programs[0]} $(cat {shlex.quote(file)}) FORMULA"

    def target(self, options: TargetOptions, installed: Installed) -> Target:
        return _SatTarget(options, self, installed)


class _SatTarget(CommandTarget):
    """Its steps are the solver's conflicts."""

    def __init__(self, options: TargetOptions, profile: SatSolver, installed: Installed) -> None:
        self._profile, self._installed, self._lenient = profile, installed, options.lenient
        command = f"{profile.program()} {{params}} {{seed}} {{instance}}" + " {output}" * profile.writes_model
        counts = options.cost.unit == "steps"
        super().__init__(
            replace(options, command=command, read_cost=profile.conflicts if counts else None, success=(10, 20))
        )
        self.obeys_caps = not counts or bool(profile.limit(1))

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"call": self._installed.title, "shown": self._installed.title}

    def argv(self, run: Run, files: str = BY_HAND) -> list[str]:
        profile, limited = self._profile, self.cost.unit == "steps" and run.limit < LARGEST
        own = profile.run_settings(run.seed % LARGEST or 1, self._threads)
        given = {name: value for name, value in run.params.items() if name in own} | self._installed.changed(run.params)
        return [
            profile.program(),
            *profile.arguments(own | given),
            *(profile.limit(math.ceil(run.limit)) if limited else ()),
            str(plain_formula(run.instance, self._lenient)),
            *([self._values(run, files)["output"]] if profile.writes_model else ()),
        ]

    def prepare(self, run: Run, plain: Launch) -> Launch:
        return super().prepare(run, plain)._replace(pattern=self._profile.conflicts)

    def read(self, run: Run, report: Report, facts: Facts) -> Facts:
        # A solver that decides a formula while it parses may print no count. CryptoMiniSat gives up with code 15.
        report = report._replace(match=report.match or "0", code=0 if "unknown" in report.claims else report.code)
        facts = super().read(run, report, facts)
        if facts.answer == "unchecked" and not report.model:
            raise OutputError("It called the formula satisfiable, and printed no model.")
        return facts._replace(steps=float(report.match or 0))
