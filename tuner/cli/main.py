"""The `tuner` command."""

import sys

import typer

from tuner.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def main() -> None:
    try:
        app(prog_name="tuner")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
