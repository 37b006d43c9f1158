"""How much wall-clock time the tuner adds to a run. Usage: python studies/command-overhead/run.py"""

import argparse
import os
import platform
import random
import shlex
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from threading import Event

from tuner.costs import Cost, Steps, Time
from tuner.execution.evaluator import evaluate
from tuner.runs import Instance, Run, Status
from tuner.space import load_space
from tuner.targets.base import Target, TargetOptions
from tuner.targets.command import CommandTarget
from tuner.targets.function import FunctionTarget

TIME = Time(10.0)
STEPS = Steps(1e6)
VARIABLES, CLAUSES = 250, 1065


def compare(name: str, bare: Callable[[], object], target: Target, cost: Cost, run: Run, repeats: int) -> None:
    """The two alternate, so that a change in the machine's load falls on both."""
    stop = Event()
    start = time.perf_counter()
    evaluate(target, cost, run, stop)
    first = time.perf_counter() - start
    alone, tuned = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        bare()
        middle = time.perf_counter()
        outcome = evaluate(target, cost, run, stop)
        tuned.append(time.perf_counter() - middle)
        alone.append(middle - start)
        if outcome.status != Status.SOLVED or outcome.answer != ("sat" if run.instance.path else ""):
            raise SystemExit(f"{name} did not run as intended: {outcome}")
    added = [with_tuner - without for with_tuner, without in zip(tuned, alone, strict=True)]
    figures = [*map(statistics.median, (alone, tuned, added)), statistics.quantiles(added, n=20)[-1], first]
    print(f"| {name} | {' | '.join(f'{1000 * figure:.2f}' for figure in figures)} |", flush=True)


def solved_formula(folder: Path) -> tuple[Path, Path]:
    """A formula, and a file with a solver's answer to it."""
    rng = random.Random(1)
    model = [rng.choice((-variable, variable)) for variable in range(1, VARIABLES + 1)]
    clauses = (rng.sample(model, 3) for _ in range(CLAUSES))
    formula, answer = folder / "formula.cnf", folder / "answer.txt"
    formula.write_text(f"p cnf {VARIABLES} {CLAUSES}\n" + "".join(f"{-a} {b} {-c} 0\n" for a, b, c in clauses))
    answer.write_text(f"s SATISFIABLE\nv {' '.join(map(str, model))} 0\n")
    return formula, answer


def function(params: object, instance: object, seed: int, cutoff: float) -> int:
    return 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=500)
    parser.add_argument("--ballast", type=int, default=1024, help="megabytes that the tuner's process holds")
    options = parser.parse_args()
    if options.repeats < 2 or options.ballast < 0:
        parser.error("--repeats must be at least 2, and --ballast at least 0")
    ballast = b"x" * (options.ballast * 2**20)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    print(f"Milliseconds; medians of {options.repeats} runs from a process that holds {len(ballast) >> 20} MB.\n")
    print("| target | bare | through the tuner | added | added, 95th percentile | first run |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")

    space = load_space("cadical")
    run = Run(space.default(), Instance("none", "none", label="none"), 1, 10.0)
    arguments = space.arguments(run.params)
    with ExitStack() as stack:
        formula, answer = solved_formula(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        on_formula = run._replace(instance=Instance("formula", "formula", formula))
        for name, words, cost, pattern, request in (
            ("command, timed", ["true"], TIME, None, run),
            ("command, cost read", ["echo", "cost", "5"], STEPS, r"cost (\d+)", run),
            ("command, model verified", ["sh", "-c", 'exec cat "$0"', str(answer)], TIME, None, on_formula),
        ):
            argv = [shutil.which(words[0]) or words[0], *words[1:]]
            template = f"{shlex.join(argv)} {{params}}"
            target = CommandTarget(TargetOptions(space, cost, Path(), 2**31, command=template, read_cost=pattern))
            bare = partial(subprocess.run, [*argv, *arguments], stdout=subprocess.DEVNULL, check=True)
            compare(name, bare, stack.enter_context(closing(target)), cost, request, options.repeats)
        for name, in_process in (("function, in process", True), ("function, in a worker", False)):
            given = TargetOptions(space, STEPS, Path(), function=function, in_process=in_process)
            caller = stack.enter_context(closing(FunctionTarget(given)))
            compare(name, partial(function, run.params, "none", 1, 10.0), caller, STEPS, run, options.repeats)


if __name__ == "__main__":
    main()
