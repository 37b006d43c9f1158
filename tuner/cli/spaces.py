"""`tuner spaces`: list the bundled spaces, and show any space as the tuner reads it."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.bundled import PROFILES, bundled
from tuner.cli import options as flag
from tuner.errors import InputError

if TYPE_CHECKING:
    from tuner.space import Case, Parameter, Space

app = typer.Typer(no_args_is_help=True, help="List, show and draft parameter spaces.", rich_markup_mode=None)


@app.command("list")
def list_spaces(as_json: flag.Json = False) -> None:
    """List the bundled spaces, and the solvers that bring their own."""
    from tuner.profiles import profile_named
    from tuner.space import load_space

    spaces: dict[str, dict[str, Any]] = {
        name: _heading(space := load_space(name)) | {"parameters": len(space.names)} for name in bundled("spaces")
    }
    for name in PROFILES:
        description = f"The search options of the installed {profile_named(name).title}"
        spaces[name] = (
            {"name": name, "solver": None, "parameters": None} | spaces.get(name, {}) | {"description": description}
        )
    if as_json:
        print(json.dumps({"spaces": list(spaces.values())}))
        return
    rows = [
        (name, one["solver"] or "", "" if name in PROFILES else str(one["parameters"]), one["description"])
        for name, one in spaces.items()
    ]
    _print_table(("space", "solver", "parameters", "description"), rows)


@app.command()
def draft(
    command: Annotated[str, typer.Argument(metavar='"PROGRAM --help"', help="The command that prints the help.")],
) -> None:
    """Print a space file for a program, from its help."""
    from tuner.space.draft import draft as draft_of
    from tuner.targets.program import output_of, require_program
    from tuner.targets.template import split_command

    try:
        words = split_command(command)
    except ValueError as error:
        raise InputError(f"the command cannot be split into words: {str(error).lower()}.") from None
    if len(words) < 2:  # a program that is started without arguments may do its work
        raise InputError(f'give the program with its help flag, in quotes: "{words[0] if words else "prog"} --help"')
    words[0] = os.path.expanduser(words[0])  # noqa: PTH111
    require_program(words[0], Path.cwd())
    print(draft_of(output_of(words)[1], command), end="")


def _named(name: str) -> tuple["Space", str | None]:
    """The space, and its text if that is TOML. Without CaDiCaL itself, its name means the bundled file."""
    from tuner.profiles import profile_named
    from tuner.space import load_space
    from tuner.text import read_text

    if name in PROFILES and (name != "cadical" or shutil.which(name)):
        installed = profile_named(name).installed()
        return installed.space(), installed.as_toml()
    space, text = load_space(name), read_text(bundled("spaces").get(name, Path(name).expanduser()))
    return space, text if re.search(r"^\s*\[*\s*parameters\b", text, re.MULTILINE) else None


@app.command()
def show(
    name: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A solver, a bundled space, or a TOML, irace or PCS file.")
    ],
    as_json: flag.Json = False,
    as_toml: Annotated[bool, flag.option("Print a file to edit.", None, "--toml")] = False,
) -> None:
    """Show a space's parameters, conditions and forbidden rules."""
    from tuner.space.expression import show as show_expression
    from tuner.wording import assignments

    if as_json and as_toml:
        raise InputError("--json and --toml would both print the space. Keep one.")
    space, text = _named(name)
    if as_toml:
        if text is None:
            raise InputError(f"{name} is an irace or PCS file, which the tuner takes as it is. Edit that.")
        print(text, end="")
        return
    forbidden = [show_expression(rule) for rule in space.forbidden]
    if as_json:
        parameters = [_parameter(parameter) for parameter in space.parameters]
        candidates = (
            {"candidates": {title: dict(changes) for title, changes in space.candidates}} if space.candidates else {}
        )
        print(json.dumps(_heading(space) | {"parameters": parameters, "forbidden": forbidden} | candidates))
        return
    count = len(space.names)
    print(f"{space.name}: {count} parameter{'s' * (count != 1)}" + (f" of {space.solver}" if space.solver else ""))
    print(f"{space.description}\n" if space.description else "")
    _print_table(("name", "kind", "domain", "default", "when", "help"), _rows(space))
    if forbidden:
        print("\nForbidden:", *forbidden, sep="\n  ")
    if space.candidates:
        print(
            "\nCandidates:",
            *(f"{title}: {assignments(dict(changes))}" for title, changes in space.candidates),
            sep="\n  ",
        )
    if space.has_defaults:
        return
    if space.solver in PROFILES:
        print("\npublished: the installed solver's own default.")
    elif space.solver:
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
