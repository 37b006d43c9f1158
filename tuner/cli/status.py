"""`tuner status`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options as flag
from tuner.errors import InputError


def status(
    study: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY]", help="A study's folder (the latest under studies/).", show_default=False),
    ] = None,
    as_json: flag.Json = False,
) -> None:
    """Show how a running study is doing, or how one has ended."""
    from tuner.overnight.status import describe, status_of
    from tuner.store.folder import Folder

    found = status_of(Folder.of(study or _latest()))
    print(json.dumps(found, indent=2) if as_json else describe(found))


def _latest() -> Path:
    from tuner.store.folder import Folder, read_heartbeat

    if Folder(Path()).definition.is_file():
        return Path()
    folders = [Folder(file.parent) for file in Path("studies").glob("*/study.toml")]
    if not folders:
        raise InputError("there is no study here or under studies/. Name its folder: tuner status STUDY")
    return max(folders, key=lambda f: max(read_heartbeat(one).get("updated", 0) for one in [f, *f.each_night()])).path
