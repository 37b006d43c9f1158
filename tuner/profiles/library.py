"""What the profiles of optimizers share: a Python package, which runs in a forked process for each run.

The tuner's own process never imports one: it could crash, and HiGHS and OR-Tools cannot be loaded side by side.
"""

import importlib
import math
import os
import pickle
import resource
import shlex
import signal
import tempfile
import time
import traceback
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from threading import Event
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

from tuner.costs import Cost
from tuner.profiles.base import Installed, Profile
from tuner.profiles.plain_files import plain_model
from tuner.runs import Answer, Configuration, Facts, Run
from tuner.space.setting import Setting
from tuner.targets.base import Target, TargetOptions
from tuner.targets.calling import OVERRUN
from tuner.targets.children import describe_exit
from tuner.targets.function import FunctionTarget
from tuner.wording import brief

T = TypeVar("T")

LEAST_OVERRUN = 0.5
"""Seconds for a solver to notice its own time limit, beyond the share `OVERRUN`."""
_TAIL_BYTES = 2000
_asked: dict[tuple[str, str], tuple[str, list[Setting]]] = {}


class Solution(NamedTuple):
    """What a solver says at the end of a run."""

    status: Literal["solved", "infeasible", "unbounded", "limit"]
    steps: float
    found: bool = False
    """Whether it has a solution."""
    flaw: str = ""
    """What is wrong with that."""
    objective: float | None = None
    bound: float | None = None
    maximize: bool = False


class SolverError(Exception):
    """The solver cannot read the model, refuses a setting, or fails."""


@dataclass
class Job:
    """One run. Only what happens within `timed` counts, so reading the model and checking the solution do not."""

    path: str
    values: Configuration
    seed: int
    threads: int
    cost: Cost
    limit: float
    cpu: float = 0.0
    elapsed: float = 0.0

    @property
    def seconds(self) -> float:
        """The solver's own time limit. It needs none where it is ended from outside."""
        return math.inf if self.cost.is_run_length else self.limit

    @property
    def steps(self) -> float:
        return self.limit if self.cost.unit == "steps" else math.inf

    @contextmanager
    def timed(self) -> Iterator[None]:
        """At the limit, a timer's signal ends the process, whatever the solver is doing."""
        timer = signal.ITIMER_PROF if self.cost.is_run_length and not self.cost.on_clock else signal.ITIMER_REAL
        if self.cost.unit == "seconds":
            signal.setitimer(
                timer, max(self.limit, 1e-6) if self.cost.is_run_length else (1 + OVERRUN) * self.limit + LEAST_OVERRUN
            )
        cpu, started = _cpu_seconds(), time.monotonic()
        try:
            yield
        finally:
            signal.setitimer(timer, 0)
            self.cpu, self.elapsed = _cpu_seconds() - cpu, time.monotonic() - started


class Library(Profile):
    optimizes = True
    package: ClassVar[str]
    module: ClassVar[str]
    run_options: ClassVar[tuple[str, ...]]
    """Those that `solve` sets by itself, unless the user has fixed them."""

    @abstractmethod
    def describe(self) -> tuple[str, Iterable[Setting]]:
        """As `ask`, in a process that may import the package."""

    @abstractmethod
    def solve(self, job: Job) -> Solution: ...

    def load(self) -> Any:
        return importlib.import_module(self.module)

    def warm_up(self) -> None:
        """Do what every run would otherwise have to. It must leave no thread behind."""
        self.load()

    def ask(self) -> tuple[str, Iterable[Setting]]:
        try:
            key = self.name, version(self.package)
        except PackageNotFoundError:
            raise self.missing() from None
        if key not in _asked:
            _asked[key] = self.elsewhere(self._description)
        return _asked[key]

    def elsewhere(self, function: Callable[..., T], *arguments: object) -> T:
        """Call it in a process of its own."""
        from tuner.targets.python_process import call_apart

        try:
            return call_apart(partial(function, *arguments), self.title)
        except ImportError as error:
            raise self.missing(f"cannot be loaded ({error})") from None

    def target(self, options: TargetOptions, installed: Installed) -> Target:
        return _LibraryTarget(options, self, installed)

    def _description(self) -> tuple[str, list[Setting]]:
        found, settings = self.describe()
        return found, list(settings)


class _LibraryTarget(FunctionTarget):
    instance_kind = "files"
    limits_itself = True

    def __init__(self, options: TargetOptions, profile: Library, installed: Installed) -> None:
        self._installed, self._run_options = installed, profile.run_options
        super().__init__(replace(options, function=_Forking(profile, options.cost, options.threads), in_process=False))

    def identity(self) -> dict[str, Any]:
        return {"call": self._installed.title, "code": []}

    def invocation(self, run: Run) -> str:
        settings = brief(self._installed.changed(run.params), 2000) or "its defaults"
        return (
            f"{self._installed.title} on {shlex.quote(str(run.instance.path))}, with the seed {run.seed} and {settings}"
        )

    def run(self, run: Run, stop: Event) -> Facts:
        instance = replace(run.instance, label=str(plain_model(run.instance)))
        held = {name: value for name, value in run.params.items() if name in self._run_options}
        return super().run(run._replace(params=held | self._installed.changed(run.params), instance=instance), stop)


@dataclass(frozen=True)
class _Forking:
    """The function that a worker calls. Its forked child starts at once, and leaves nothing for the next run."""

    profile: Library
    cost: Cost
    threads: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.profile.warm_up()

    def __call__(self, params: Configuration, path: str, seed: int, limit: float) -> Facts:
        job = Job(path, params, seed, self.threads, self.cost, limit)
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as reply:
            if not (child := os.fork()):
                try:
                    signal.signal(signal.SIGALRM, signal.SIG_DFL)
                    for stream in 1, 2:
                        os.dup2(output.fileno(), stream)
                    pickle.dump(self._facts(job), reply)
                    reply.flush()
                finally:
                    os._exit(0)
            _, status, used = os.wait4(child, 0)
            code, seconds = os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime
            if -code in (signal.SIGPROF, signal.SIGALRM):
                return Facts("limit", limit if -code == signal.SIGPROF else seconds)
            facts = Facts("crashed", seconds, error=f"{self.profile.title} {describe_exit(code)}.")
            if not code and reply.tell():
                reply.seek(0)
                facts = pickle.load(reply)
            output.seek(max(0, output.tell() - _TAIL_BYTES))
            return facts._replace(output=(output.read().decode(errors="replace") + facts.output).strip())

    def _facts(self, job: Job) -> Facts:
        try:
            solution = self.profile.solve(job)
        except SolverError as error:
            return Facts("crashed", job.cpu, error=f"{self.profile.title} {error}.")
        except Exception as error:
            cause = traceback.format_exception_only(error)[-1].strip().partition("\n")[0]
            return Facts("crashed", job.cpu, error=f"{self.profile.title} raised {cause[:300]}")
        return facts_of(solution)._replace(seconds=job.cpu, elapsed=job.elapsed)


def facts_of(solution: Solution) -> Facts:
    facts = Facts("limit" if solution.status == "limit" else "finished", steps=solution.steps)
    if solution.flaw or (solution.status == "solved" and not solution.found):
        return facts._replace(answer="false", error=f"Its solution {solution.flaw or 'is missing'}.")
    if solution.status in ("infeasible", "unbounded"):
        return facts._replace(answer="unsat" if solution.status == "infeasible" else "unbounded")
    if not solution.found:
        return facts
    primal, dual = (
        None if value is None or not abs(value) < 1e20 else -value if solution.maximize else value
        for value in (solution.objective, solution.bound)
    )
    answer: Answer = "optimal" if solution.status == "solved" and dual is not None else "sat"
    return facts._replace(answer=answer, primal=primal, dual=dual)


def text_written_by(write: Callable[[str], object], ending: str) -> str:
    """For a solver that can only write to a named file."""
    with tempfile.TemporaryDirectory() as folder:
        write(str(path := Path(folder, f"settings{ending}")))
        return path.read_text(errors="replace")


def _cpu_seconds() -> float:
    """The process's own clock would only advance in ticks while a CPU timer is set."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    return used.ru_utime + used.ru_stime
