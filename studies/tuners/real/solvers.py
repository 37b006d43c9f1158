"""One live run of each solver. Programs come from PATH or a variable, and libraries from this Python."""

import importlib
import os
import re
import shutil
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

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
        raise MissingError(f"{name} is not installed. Run `pip install {name}`.") from None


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


def _optimum(ended: child.Ended) -> Report:
    if ended.code != 0:
        return Report(ended.seconds, failed=ended.code is not None)
    optimum, work = map(int, ended.output.split())
    return Report(ended.seconds, optimum, work)
