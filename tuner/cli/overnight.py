"""The commands for studies that are left alone: `tuner schedule` and `tuner status`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options as flag
from tuner.cli.options import option
from tuner.errors import InputError, suggestion


def schedule(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="The study to repeat.", show_default=False)],
    at: Annotated[str | None, option("When each night starts.", "HH:MM")] = None,
    until: flag.Until = None,
    promote: flag.Promote = None,
    kind: Annotated[str, option("cron (the default), systemd or slurm.", "NAME", "--format")] = "cron",
    install: Annotated[bool, option("Install it for this user (cron and systemd).", None, "--install")] = False,
    remove: Annotated[bool, option("Undo --install.", None, "--remove")] = False,
) -> None:
    """Print or install a schedule that tunes each night, in a dated study of its own."""
    from tuner.overnight.schedule import cron, slurm, systemd
    from tuner.overnight.schedule.job import plan_job

    formats = {"cron": cron, "systemd": systemd, "slurm": slurm}
    if kind not in formats:
        raise InputError(f"there is no format {kind!r}. {suggestion(kind, formats)}")
    if kind == "slurm" and (install or remove):
        raise InputError("a SLURM script is not installed. Save what this prints, and submit it with sbatch.")
    if install and remove:
        raise InputError("--install and --remove undo each other. Keep one.")
    if remove:
        path = Path(study).expanduser()
        if not formats[kind].remove((path.parent if path.is_file() else path).resolve()):
            raise InputError(f"{study} has no {kind} schedule. Check the path and `--format`.")
        typer.echo("Removed. A night that is running goes on to its end.", err=True)
        return
    if at is None:
        raise InputError("no time is given. Say when each night starts, such as `--at 22:00 --until 07:00`.")
    job = plan_job(study, at, until, promote)
    print(formats[kind].text(job), end="")
    if install:
        typer.echo(formats[kind].install(job), err=True)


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
