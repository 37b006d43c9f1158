"""The `tuner` command."""

import logging
import sys
from typing import Annotated

import typer

from tuner.cli import instances, overnight, race, results, solve, spaces
from tuner.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(race.race)
app.command()(solve.solve)
app.command()(overnight.status)
app.command()(results.report)
app.command()(overnight.schedule)
app.command()(race.check)
app.command()(results.compare)
app.command()(results.export)
app.add_typer(spaces.app, name="spaces")
app.add_typer(instances.app, name="instances")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tuner {version('racing-tuner')}")
        raise typer.Exit


@app.callback()
def _tuner(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Tunes a solver's parameters by racing, and validates the result. Try: tuner race --space probsat"""


def main() -> None:
    for logger in map(logging.getLogger, ("tuner", "solvers")):
        logger.addHandler(logging.StreamHandler())
        logger.setLevel(logging.INFO)
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        app(prog_name="tuner")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
