"""One live run of each solver. Programs come from PATH or a variable, and libraries from this Python."""

import importlib
import os
import re
import shutil
from collections import defaultdict
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from studies.tuners.real import child
from tuner.runs import Configuration
from tuner.space import Space

TOUR_SECONDS = 0.1


class MissingError(RuntimeError):
    """A solver or a peer is not installed."""


class Report(NamedTuple):
    """What came of a run."""

    seconds: float
    answer: int | None = None
    """The optimum, the tour's length or CaDiCaL's exit code. None if the run reached its limit or failed."""
    work: int = 0
    """The solver's own count: LP iterations, propagations or ACOTSP's iterations."""
    failed: bool = False


def program(name: str) -> str:
    variable = name.upper()
    if found := shutil.which(os.environ.get(variable, name)):
        return str(Path(found).absolute())
    raise MissingError(f"{name} is not installed. Put it on PATH, or name it in {variable}.")


def library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise MissingError(f"{package} is not installed. Run `pip install {package}`.") from None


def cadical(space: Space, params: Configuration, instance: Path, seed: int, limit: float) -> Report:
    command = [program("cadical"), "-n", f"--seed={seed % 2_000_000_000}", *space.arguments(params), str(instance)]
    ended = child.execute(command, limit)
    if ended.code not in (10, 20):
        return Report(ended.seconds, failed=ended.code is not None)
    work = re.search(r"^c propagations: +(\d+)", ended.output, re.MULTILINE)
    return Report(ended.seconds, ended.code, int(work[1]) if work else 0)


def acotsp(space: Space, params: Configuration, instance: Path, seed: int, limit: float) -> Report:
    """It searches for `TOUR_SECONDS` of CPU time. The limit only ends a run that does not stop by itself."""
    fixed = ["--quiet", "--tries", "1", "--time", str(TOUR_SECONDS), "--seed", str(seed), "-i", str(instance)]
    ended = child.execute([program("acotsp"), *fixed, *space.arguments(params)], limit)
    best = re.search(r"Best (\d+),\s+found at iteration (\d+)", ended.output)
    if ended.code != 0 or not best:
        return Report(ended.seconds, failed=ended.code is not None)
    return Report(ended.seconds, int(best[1]), int(best[2]))


def highs(space: Space, params: Configuration, instance: Path, seed: int, limit: float) -> Report:
    highspy = library("highspy")

    def solve() -> str:
        solver = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "random_seed": seed, **params}.items():
            if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(name)
        solver.readModel(str(instance))
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError("no optimum")
        return f"{round(solver.getObjectiveValue())} {solver.getInfo().simplex_iteration_count}"

    return _optimum(child.call(solve, limit))


def scip(space: Space, params: Configuration, instance: Path, seed: int, limit: float) -> Report:
    pyscipopt = library("pyscipopt")

    def solve() -> str:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({name.replace("__", "/"): value for name, value in params.items()})
        model.setParam("randomization/randomseedshift", seed % 2**30)
        model.readProblem(str(instance))
        model.optimize()
        if model.getStatus() != "optimal":
            raise RuntimeError("no optimum")
        return f"{round(model.getObjVal())} {model.getNLPIterations()}"

    return _optimum(child.call(solve, limit))


def cpsat(space: Space, params: Configuration, instance: Path, seed: int, limit: float) -> Report:
    """The time is that of the solve alone. A process's first solve sets the library up, so a trivial one goes first."""
    cp_model = library("ortools.sat.python.cp_model")
    model, solver = _makespan(cp_model.CpModel(), instance.read_text()), cp_model.CpSolver()
    for name, value in {"num_workers": 1, "random_seed": seed % 2**31, **params}.items():
        setattr(solver.parameters, name, getattr(solver.parameters, value) if isinstance(value, str) else value)

    def solve() -> str:
        if solver.solve(model) != cp_model.OPTIMAL:
            raise RuntimeError("no optimum")
        response = solver.response_proto
        work = response.num_binary_propagations + response.num_integer_propagations
        return f"{round(response.objective_value)} {work}"

    def warm_up() -> None:
        first = cp_model.CpSolver()
        first.parameters.num_workers = 1
        first.solve(_makespan(cp_model.CpModel(), "0 1 1 2\n1 1 0 2"))

    return _optimum(child.call(solve, limit, warm_up))


def _makespan(model: Any, text: str) -> Any:
    """Fills a CP-SAT model with a job shop: an interval for each operation, and no overlap on a machine."""
    rows = [list(map(int, line.split())) for line in text.splitlines()]
    horizon = sum(sum(row[1::2]) for row in rows)
    makespan, intervals = model.new_int_var(0, horizon, ""), defaultdict(list)
    for row in rows:
        end = 0
        for machine, duration in zip(row[::2], row[1::2], strict=True):
            start = model.new_int_var(0, horizon, "")
            intervals[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(start >= end)
            end = start + duration
        model.add(makespan >= end)
    for operations in intervals.values():
        model.add_no_overlap(operations)
    model.minimize(makespan)
    return model


def _optimum(ended: child.Ended) -> Report:
    if ended.code != 0:
        return Report(ended.seconds, failed=ended.code is not None)
    optimum, work = map(int, ended.output.split())
    return Report(ended.seconds, optimum, work)
