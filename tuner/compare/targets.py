"""Gives each contender the target that runs it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from tuner.compare.contenders import Contender
from tuner.costs import Cost
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.execution.evaluator import Evaluator
from tuner.result import cost_in
from tuner.runs import Configuration, Instance
from tuner.study.loading import load_setup
from tuner.targets.base import Target


@contextmanager
def evaluators(
    field: Sequence[Contender], instances: Sequence[Instance], cost: Cost, jobs: int
) -> Iterator[list[Evaluator]]:
    """One for each contender. The built-in solvers share a target, as do the contenders from one study."""
    if cost.name == "steps" and len({bool(one.solver) for one in field}) > 1:
        raise InputError("a program's steps and a built-in solver's do not compare. Use `--cost time`.")
    targets: list[Target] = []
    params: list[Configuration] = []
    with ExitStack() as stack:
        builtin = None
        studies: dict[Path, Setup] = {}
        for one in field:
            if one.solver:
                from tuner.sat.naming import ANY_SOLVER, for_any_solver
                from tuner.sat.target import BuiltinTarget

                builtin = builtin or stack.enter_context(closing(BuiltinTarget(ANY_SOLVER, cost)))
                targets.append(builtin)
                params.append(for_any_solver(one.solver, one.params))
                builtin.warm_up(params[-1], instances[0])
                continue
            assert one.result, "a contender without a solver comes from a study"
            if (folder := one.result.path) not in studies:
                studies[folder] = _setup(folder, cost_in(one.result), cost, jobs)
                stack.callback(studies[folder].target.close)
            targets.append(studies[folder].target)
            params.append(studies[folder].space.validate(one.params))
        yield [Evaluator(target, cost, instances, params.__getitem__) for target in targets]


def _setup(folder: Path, own: Cost | None, wanted: Cost, jobs: int) -> Setup:
    options: dict[str, object] = {"jobs": jobs}
    if own is None or replace(own, par=wanted.par) != wanted:
        options["cost"] = wanted.name
        if math.isfinite(wanted.cutoff):
            options["cutoff"] = f"{wanted.cutoff!r}{'s' if wanted.unit == 'seconds' else ''}"
    try:
        setup = load_setup(folder, None, options)[1]
    except InputError as error:
        raise InputError(f"cannot run the target of {folder}: {error}") from None
    if replace(setup.cost, par=wanted.par) != wanted:
        raise InputError(f"{folder} measures its runs in another way than the first study. Compare it separately.")
    return setup
