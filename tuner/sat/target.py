"""A built-in solver as a target."""

import functools
from threading import Event
from typing import Literal

from solvers.errors import SolverInputError
from solvers.solver import Solver
from tuner.runs import Configuration, Instance, Measure, Outcome, Run, Status, Value
from tuner.sat.errors import as_input_errors
from tuner.sat.formulas import FormulaCache

_SHARE_OF_FREE_MEMORY = 0.5
_VERDICTS: dict[str, Literal["", "sat", "unsat"]] = {"SATISFIABLE": "sat", "UNSATISFIABLE": "unsat", "UNKNOWN": ""}


class BuiltinTarget:
    """Runs in the calling thread. `memory` limits the loaded formulas, in bytes: by default half of what is free."""

    obeys_caps = True

    def __init__(self, solver: str, measure: Measure, memory: int | None = None) -> None:
        with as_input_errors():
            Solver(solver)
        self._name = solver
        self._in_steps = measure.unit == "steps"
        self._for_quality = measure.cost == "quality"
        self._formulas = FormulaCache(_default_memory() if memory is None else memory)

    def warm_up(self, params: Configuration, instance: Instance) -> None:
        """Compile what this configuration needs on this instance, so that no run waits for it."""
        with as_input_errors():
            Solver(self._name, params).solve(self._formulas.get(instance), steps=1, track_best=self._for_quality)

    def run(self, run: Run, stop: Event) -> Outcome:
        formula = self._formulas.get(run.instance)
        steps, seconds = (run.limit, None) if self._in_steps else (None, run.limit)
        try:
            solver = _solver(self._name, tuple(run.params.items()))
            answer = solver.solve(formula, run.seed, steps, seconds, stop=stop, track_best=self._for_quality)
        except SolverInputError as error:
            return Outcome(Status.WRONG, 0.0, 0.0, detail=f"{self._name} rejects the configuration: {error}")
        except MemoryError:
            return Outcome(Status.FAILED, 0.0, 0.0, detail=f"{self._name} ran out of memory on {run.instance.name}")
        finally:
            self._formulas.recount(run.instance.key, formula)

        work = float(answer.steps)
        verdict = _VERDICTS[answer.status]
        if self._for_quality:
            return Outcome(Status.SOLVED, float(answer.unsatisfied or 0), answer.seconds, work, verdict)
        cost = work if self._in_steps else answer.seconds
        # The clock is read between slices of the search, so a model can turn up just past a time limit.
        status = Status.SOLVED if verdict and cost <= run.limit else Status.UNSOLVED
        return Outcome(status, min(cost, run.limit), answer.seconds, work, verdict)

    def close(self) -> None:
        self._formulas.clear()


@functools.lru_cache(maxsize=1024)
def _solver(name: str, params: tuple[tuple[str, Value], ...]) -> Solver:
    return Solver(name, dict(params))


def _default_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().available * _SHARE_OF_FREE_MEMORY)
