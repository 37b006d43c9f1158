"""A built-in solver as a target."""

import functools
import shlex
from threading import Event
from typing import Any, Self

from solvers.errors import SolverInputError
from solvers.formula import Formula
from solvers.solver import Solver
from tuner.costs import Cost
from tuner.runs import Answer, Configuration, Facts, Instance, Run, Value
from tuner.sat import as_input_errors
from tuner.sat.compiling import noting_compilation
from tuner.sat.files import load
from tuner.space.values import as_text
from tuner.targets.base import Target, TargetOptions
from tuner.targets.cache import FormulaCache

_SHARE_OF_FREE_MEMORY = 0.5
_ANSWERS: dict[str, Answer] = {"SATISFIABLE": "sat", "UNSATISFIABLE": "unsat", "UNKNOWN": ""}


class BuiltinTarget(Target):
    """Runs in the calling thread. `memory` limits the loaded formulas, in bytes: by default half of what is free."""

    instance_kind = "cnf"
    obeys_caps = True

    def __init__(self, solver: str, cost: Cost, memory: int | None = None) -> None:
        with as_input_errors():
            Solver(solver)
        self._name = solver
        self._in_steps = cost.unit == "steps"
        self._for_quality = not cost.is_run_length
        self._formulas = FormulaCache[Formula](_default_memory() if memory is None else memory)

    @classmethod
    def from_options(cls, options: TargetOptions) -> Self:
        return cls(options.space.solver or "", options.cost, options.memory)

    def invocation(self, run: Run) -> str:
        settings = [word for name, value in run.params.items() for word in ("--set", f"{name}={as_text(value)}")]
        cutoff = as_text(run.limit) + ("" if self._in_steps else "s")
        words = ["tuner", "solve", str(run.instance.path), "--solver", self._name, *settings]
        return shlex.join([*words, "--seed", str(run.seed), "--cutoff", cutoff])

    def identity(self) -> dict[str, Any]:
        return {"call": f"the solver {self._name}", "code": []}

    def warm_up(self, params: Configuration, instance: Instance) -> None:
        """Compile what this configuration needs on this instance."""
        formula = self._formulas.get(instance.key, lambda: load(instance))
        with as_input_errors(), noting_compilation():
            Solver(self._name, params).solve(formula, steps=1, track_best=self._for_quality)

    def run(self, run: Run, stop: Event) -> Facts:
        formula = self._formulas.get(run.instance.key, lambda: load(run.instance))
        steps, seconds = (run.limit, None) if self._in_steps else (None, run.limit)
        try:
            solver = _solver(self._name, tuple(run.params.items()))
            found = solver.solve(formula, run.seed, steps, seconds, stop=stop, track_best=self._for_quality)
        except SolverInputError as error:
            return Facts("rejected", error=f"{self._name} rejects the configuration: {error}")
        except MemoryError:
            return Facts("crashed", error=f"{self._name} ran out of memory on {run.instance.name}")
        finally:
            self._formulas.recount(run.instance.key, formula)
        answer = _ANSWERS[found.status]
        # The clock is read between slices of the search, so a model can turn up just past a time limit.
        in_time = answer and (found.steps if self._in_steps else found.seconds) <= run.limit
        value = float(found.unsatisfied or 0) if self._for_quality else None
        return Facts("finished" if in_time else "limit", found.seconds, value, float(found.steps), answer)

    def close(self) -> None:
        self._formulas.clear()


@functools.lru_cache(maxsize=1024)
def _solver(name: str, params: tuple[tuple[str, Value], ...]) -> Solver:
    return Solver(name, dict(params))


def _default_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().available * _SHARE_OF_FREE_MEMORY)
