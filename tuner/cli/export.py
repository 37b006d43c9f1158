"""`tuner export`."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli.options import option

_FORMATS = (
    "The result as args, json, toml, env, irace or probsat (flags of the C solver); all runs as csv; or the study "
    "for optuna. By default what the ending of --out suggests, else args."
)


def export(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study's folder, or a tuned.json.")],
    form: Annotated[str | None, option(_FORMATS, "FORMAT", "--format")] = None,
    out: Annotated[str | None, option("Where to write (standard output; STUDY/optuna.db).", "FILE")] = None,
    formula: Annotated[str | None, option("For probsat: the formula that the flags are for.", "FILE")] = None,
) -> None:
    """Write a study's result or its runs for another tool. The study may still be running."""
    from tuner.export import writing

    file = Path(out).expanduser() if out and out != "-" else None
    writing.export(study, form, file, Path(formula).expanduser() if formula else None)
