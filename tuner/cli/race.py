"""`tuner race`."""

import json
import shlex
import time
from typing import Annotated

import typer

from tuner.cli import options as flag
from tuner.cli.options import option, study_options


def race(
    study: flag.Study = None,
    space: flag.Space = None,
    fix: flag.Fix = None,
    initial: flag.Initial = None,
    instances: flag.Instances = None,
    test: flag.Test = None,
    lenient: flag.Lenient = None,
    command: flag.Command = None,
    read_cost: flag.ReadCost = None,
    success: flag.Success = None,
    function: flag.Function = None,
    scenario: flag.Scenario = None,
    memory: flag.Memory = None,
    timeout: flag.Timeout = None,
    deterministic: flag.Deterministic = None,
    cost: flag.Cost = None,
    cutoff: flag.Cutoff = None,
    par: flag.Par = None,
    maximize: flag.Maximize = None,
    budget: flag.Budget = None,
    until: flag.Until = None,
    seed: flag.Seed = None,
    jobs: flag.Jobs = None,
    cluster: Annotated[str | None, option("Run on this Dask scheduler: tcp://host:8786.", "ADDRESS")] = None,
    promote: flag.Promote = None,
    on_finish: Annotated[
        str | None, option('Run this at the end, with the summary as its input: "cp {result} DIR".', "COMMAND")
    ] = None,
    nightly: Annotated[
        bool, option("Make a new study of STUDY in its nights/, starting from the earlier ones.", None, "--nightly")
    ] = False,
    same_target: Annotated[
        bool, option("Continue although the target has changed: it behaves as before.", None, "--same-target")
    ] = False,
    ablate: Annotated[
        bool, option("Then measure which changes matter. This takes time beyond the budget.", None, "--ablate")
    ] = False,
    report: Annotated[bool, option("Write report.html at the end (the default).", None, "--report/--no-report")] = True,
    strategy: Annotated[str | None, option("adaptive (the default), or frace for a plain F-race.", "NAME")] = None,
    caps: Annotated[
        bool | None, option("Stop runs that take far longer than the best.", None, "--caps/--no-caps")
    ] = None,
    cheap_first: Annotated[
        bool | None, option("Prefer cheap instances on a tight budget.", None, "--cheap-first/--no-cheap-first")
    ] = None,
    model: Annotated[bool | None, option("Pool all runs in one model.", None, "--model/--no-model")] = None,
    out: Annotated[str | None, option("The study's folder (studies/<space>-<date>-<time>).", "DIR")] = None,
    as_json: flag.Json = False,
) -> None:
    """Tune a solver or a program, and validate the challenger against the default."""
    options = study_options(locals(), "as_json")
    started = time.monotonic()

    from tuner.display.live import Display
    from tuner.display.summary import summary
    from tuner.launch import launch

    result, stopped_by = launch(options, started, Display(), owns_process=True)
    print(json.dumps(result.data, indent=2) if as_json else summary(result))
    if stopped_by and result.data.get("interrupted"):
        typer.echo(f"Continue with: tuner race {shlex.quote(str(result.path))}", err=True)
        raise typer.Exit(128 + stopped_by)
