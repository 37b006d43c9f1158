"""`tuner spaces`: list the bundled spaces, and show any space as the tuner reads it."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.bundled import bundled
from tuner.cli import options as flag

if TYPE_CHECKING:
    from tuner.space import Case, Parameter, Space

app = typer.Typer(no_args_is_help=True, help="List and show parameter spaces.", rich_markup_mode=None)


@app.command("list")
def list_spaces(as_json: flag.Json = False) -> None:
    """List the bundled spaces."""
    from tuner.space import load_space

    spaces = [load_space(name) for name in bundled("spaces")]
    if as_json:
        print(json.dumps({"spaces": [_heading(space) | {"parameters": len(space.names)} for space in spaces]}))
        return
    rows = [(space.name, space.solver or "", str(len(space.names)), space.description) for space in spaces]
    _print_table(("space", "solver", "parameters", "description"), rows)


@app.command()
def show(
    name: Annotated[str, typer.Argument(metavar="NAME|FILE", help="A bundled space, or a TOML, irace or PCS file.")],
    as_json: flag.Json = False,
) -> None:
    """Show a space's parameters, conditions and forbidden rules."""
    from tuner.space import load_space
    from tuner.space.expression import show as show_expression

    space = load_space(name)
    forbidden = [show_expression(rule) for rule in space.forbidden]
    if as_json:
        parameters = [_parameter(parameter) for parameter in space.parameters]
        print(json.dumps(_heading(space) | {"parameters": parameters, "forbidden": forbidden}))
        return
    count = len(space.names)
    print(f"{space.name}: {count} parameter{'s' * (count != 1)}" + (f" of {space.solver}" if space.solver else ""))
    print(f"{space.description}\n" if space.description else "")
    _print_table(("name", "kind", "domain", "default", "when", "help"), _rows(space))
    if forbidden:
        print("\nForbidden:", *forbidden, sep="\n  ")
    if space.has_defaults:
        return
    if space.solver:
        print("\npublished: the solver's published default, chosen by the instances' clause length.")
    else:
        print("\ncentre: no default is declared, so the centre stands in, or a scenario's first initial configuration.")


def _heading(space: "Space") -> dict[str, Any]:
    return {"name": space.name, "solver": space.solver, "description": space.description}


def _parameter(parameter: "Parameter") -> dict[str, Any]:
    return {"name": parameter.name, "help": parameter.help, "cases": [_case(case) for case in parameter.cases]}


def _case(case: "Case") -> dict[str, Any]:
    from tuner.space.expression import show
    from tuner.space.parameter import case_to_data

    data = case_to_data(case)
    if case.when is not None:
        data["when"] = show(case.when)
    return data | {key: show(data[key]) for key in ("low", "high") if isinstance(data.get(key), tuple)}


def _rows(space: "Space") -> Iterable[tuple[str, ...]]:
    from tuner.space.values import as_text

    for parameter in space.parameters:
        for number, case in enumerate(parameter.cases):
            data = _case(case)
            kind = "fixed" if case.domain.size == 1 else data["kind"] + (", log" if data.get("log") else "")
            if case.default is not None:
                default = as_text(case.default)
            else:
                default = "" if kind == "fixed" else "published" if space.solver else "centre"
            when = data.get("when", "otherwise" if number else "")
            name, description = ("", "") if number else (parameter.name, parameter.help)
            yield name, kind, str(case.domain), default, when, description


def _print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    rows = list(rows)
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]
    table = Table(box=None, pad_edge=False)
    for column in used:
        table.add_column(header[column], overflow="fold", no_wrap=column == 0)
    for row in rows:
        table.add_row(*(row[column] for column in used))
    console = Console(markup=False, emoji=False, highlight=False)
    if console.is_terminal:
        console.print(table)
        return
    # One row a line, for grep.
    console.width = 100_000
    with console.capture() as capture:
        console.print(table)
    print(*(line.rstrip() for line in capture.get().splitlines()), sep="\n")
