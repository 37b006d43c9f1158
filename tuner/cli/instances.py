"""`tuner instances`: list the bundled sets, write one as files, and show how any instances are split."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.bundled import bundled
from tuner.cli import options as flag

if TYPE_CHECKING:
    from tuner.instances.recipe import Recipe
    from tuner.runs import Instance

app = typer.Typer(no_args_is_help=True, help="List, generate and show instance sets.", rich_markup_mode=None)


_COLUMNS = ("name", "k", "variables", "clauses", "train", "test")
_SIZES = ("variables", "clauses", "longest_clause")


@app.command("list")
def list_sets(as_json: flag.Json = False) -> None:
    """List the bundled sets."""
    from tuner.instances.recipe import read_recipe

    sets = [_summary(read_recipe(path)) for path in bundled("instances").values()]
    if as_json:
        print(json.dumps({"sets": sets}))
        return
    for row in [{key: key for key in sets[0]}, *sets]:
        print("{:<8} {:>2} {:>10} {:>8} {:>6} {:>5} ".format(*(row[key] for key in _COLUMNS)), row["description"])


@app.command()
def generate(
    name: Annotated[str, typer.Argument(metavar="SET|RECIPE", help="A bundled set, or a recipe's TOML file.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. The cache by default.")] = None,
    as_json: flag.Json = False,
) -> None:
    """Write a set as DIMACS files, into the folders train and test, and print the folder that holds them."""
    from tuner.instances.recipe import find_recipe
    from tuner.sat.sets import cached_set, write_set

    recipe = find_recipe(name)
    halves = cached_set(recipe) if out is None else write_set(recipe, out.absolute())
    folder = halves["train"][0][0].parents[1]
    files = {half: [str(path) for path, _ in formulas] for half, formulas in halves.items()}
    print(json.dumps({"name": recipe.name, "folder": str(folder), **files}) if as_json else folder)


@app.command()
def show(
    source: Annotated[str, typer.Argument(metavar="SET|DIR|LIST", help="Anything that --instances takes.")],
    test: Annotated[str | None, typer.Option(metavar="SET|DIR|LIST", help="The test instances.")] = None,
    any_files: Annotated[
        bool, flag.option("Take the files as a command does, not as DIMACS.", None, "--any-files")
    ] = False,
    lenient: flag.Lenient = False,
    as_json: flag.Json = False,
) -> None:
    """Check instances, and show how a race would split them. --json lists every one."""
    from tuner.instances import load_split
    from tuner.instances.recipe import find_recipe

    split = load_split(source, test, kind="files" if any_files else "cnf", lenient=bool(lenient))
    description = find_recipe(source).description if source in bundled("instances") else ""
    halves = {
        name: [_facts(instance, any_files) for instance in instances]
        for name, instances in (("train", split.train), ("test", split.test))
    }
    if as_json:
        heading = {"name": source, "description": description, "cutoff": split.cutoff, "notes": split.notes}
        print(json.dumps(heading | halves))
        return
    print(f"{source}: {description}" if description else source)
    for name, rows in halves.items():
        sizes = [
            f"{key.replace('_', ' ')} {_range(row[key] for row in rows)}" for key in _SIZES if rows and not any_files
        ]
        print(f"{name:<7}", ", ".join([f"{len(rows)} instance{'s' * (len(rows) != 1)}", *sizes]))
    if split.cutoff:
        print(f"cutoff  {split.cutoff:,.0f} steps")
    for note in split.notes:
        print(f"note    {note}")


def _summary(recipe: "Recipe") -> dict[str, Any]:
    keys = ("name", "description", "generator", "k", "variables", "clauses", "cutoff")
    return {key: getattr(recipe, key) for key in keys} | {name: len(half.seeds) for name, half in recipe.halves.items()}


def _facts(instance: "Instance", any_files: bool) -> dict[str, Any]:
    row = {"name": instance.name, "path": instance.path and str(instance.path), "key": instance.key}
    if any_files:
        return row
    from tuner.sat.files import facts_of

    return row | {key: getattr(facts_of(instance), key) for key in _SIZES}


def _range(values: Iterable[int]) -> str:
    ordered = sorted(set(values))
    return f"{ordered[0]:,}" if len(ordered) == 1 else f"{ordered[0]:,} to {ordered[-1]:,}"
