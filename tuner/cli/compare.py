"""`tuner compare`."""

import json
import logging
import math
from typing import Annotated

import typer

from tuner.cli import options as flag
from tuner.cli.options import option
from tuner.errors import InputError

USUAL_RUNS = 10
MOST_BLOCKS = 100_000
"""Where only the clock is to end it."""


def compare(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="SOLVER|FILE|STUDY...",
            help="Solvers (probsat, or probsat:cb=2.06,eps=0.9), tuned.json files or studies. "
            "`default` is the first study's default.",
            show_default=False,
        ),
    ],
    instances: Annotated[str | None, option("Use the test half of these.", "SET|DIR|LIST")] = None,
    test: Annotated[str | None, option("Use these (the first study's test split).", "SET|DIR|LIST")] = None,
    lenient: flag.Lenient = None,
    cost: flag.Cost = None,
    cutoff: flag.Cutoff = None,
    par: flag.Par = None,
    runs: Annotated[int | None, option(f"How often each runs on each instance ({USUAL_RUNS}).", "N")] = None,
    budget: Annotated[str | None, option("End after this long. Without --runs, use all of it.", "TIME")] = None,
    seed: flag.Seed = None,
    jobs: flag.Jobs = None,
    as_csv: Annotated[bool, option("Print CSV.", None, "--csv")] = False,
    as_json: flag.Json = False,
) -> None:
    """Run solvers and tuned configurations on the same test instances and seeds, and compare each with the first."""
    from joblib import cpu_count
    from rich.console import Console
    from rich.progress import Progress

    from tuner.amounts import parse_duration
    from tuner.compare import output, standings
    from tuner.compare.contenders import contenders
    from tuner.compare.instances import instances_and_cost
    from tuner.study.signals import interruptible
    from tuner.text import printable

    if as_csv and as_json:
        raise InputError("--csv and --json would both print the result. Keep one.")
    if runs is not None and runs < 1:
        raise InputError(f"--runs cannot be {runs}. Give 1 or more.")
    seconds = math.inf if budget is None else parse_duration(budget, "budget")
    field = contenders(names)
    flags = {"instances": instances, "test": test, "lenient": lenient, "cost": cost, "cutoff": cutoff, "par": par}
    split, chosen = instances_and_cost(field, flags | {"seed": seed, "jobs": jobs})
    rounds = runs or (math.ceil(MOST_BLOCKS / len(split)) if budget else USUAL_RUNS)

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)
    with interruptible() as interruption, bar:
        task = bar.add_task("Comparing", total=None if budget else rounds * len(split) * len(field))
        result = standings.compare(
            field,
            split,
            chosen,
            runs=rounds,
            seed=seed or 0,
            jobs=jobs or int(cpu_count()),
            seconds=seconds,
            stopped=lambda: bool(interruption),
            progress=lambda: bar.advance(task),
        )
    if as_json:
        print(json.dumps(output.as_data(result), indent=2))
    else:
        print(output.as_csv(result).removesuffix("\n") if as_csv else output.as_table(result))
    for warning in result.warnings:
        logging.getLogger("tuner").warning("Warning: %s", printable(warning))
    if interruption.signal:
        raise typer.Exit(128 + interruption.signal)
