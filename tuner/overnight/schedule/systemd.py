"""A service and its timer, for the user's own systemd."""

import os
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.overnight.schedule.job import Job, call, job_name

YEARS_AHEAD = 10


def units(job: Job) -> dict[str, str]:
    program, *arguments = job.argv
    command = " ".join([_quoted(program), *(_quoted(word).replace("$", "$$") for word in arguments)])
    service = [
        "[Unit]",
        f"Description=A night of {job.name}",
        "",
        "[Service]",
        *(f"Environment={_quoted(f'{name}={value}')}" for name, value in job.environment.items()),
        f"ExecStart={command}",
        f"RuntimeMaxSec={job.most_minutes}min",
        "KillMode=mixed",  # SIGTERM goes to the tuner alone, which ends its runs itself
        "OOMPolicy=continue",  # a run that exhausts the memory is one failed run
        "SuccessExitStatus=143",
    ]
    timer = [
        "[Unit]",
        f"Description=Starts {job.name} each night",
        "",
        "[Timer]",
        f"OnCalendar=*-*-* {job.at:%H:%M}:00",
        *(f"OnCalendar={moment:%Y-%m-%d %H:%M}:00" for moment in _after_clock_changes(job.at)),
        "AccuracySec=1s",
        "",
        "[Install]",
        "WantedBy=timers.target",
    ]
    return {f"{job.name}.service": "\n".join([*service, ""]), f"{job.name}.timer": "\n".join([*timer, ""])}


def _after_clock_changes(at: time) -> Iterator[datetime]:
    """systemd leaves out a day whose clock skips the time. These are the first minutes after such gaps."""
    for days in range(366 * YEARS_AHEAD):
        moment = wanted = datetime.combine(date.today() + timedelta(days), at)
        while datetime.fromtimestamp(moment.timestamp()) != moment:
            moment += timedelta(minutes=1)
        if moment != wanted:
            yield moment


def text(job: Job) -> str:
    return "\n".join(f"# {name}\n{content}" for name, content in units(job).items())


def install(job: Job) -> str:
    folder = _folder()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in units(job).items():
        write_atomically(folder / name, content)
    for words in ["daemon-reload"], ["enable", "--now", f"{job.name}.timer"]:
        if (done := call("systemctl", "--user", *words)).returncode:
            raise InputError(
                f"the units are in {folder}, but `systemctl --user {' '.join(words)}` failed: {done.stderr.strip()}\n"
                "Run this again from a login session, or use `--format cron`."
            )
    return (
        f"Installed in {folder}. For the log, run `journalctl --user -u {job.name}`. So that it also runs while you "
        "are logged out, run `loginctl enable-linger` once."
    )


def remove(study: Path) -> bool:
    service, timer = (_folder() / f"{job_name(study)}.{kind}" for kind in ("service", "timer"))
    if not timer.exists():
        return False
    call("systemctl", "--user", "disable", "--now", timer.name)
    service.unlink(missing_ok=True)
    timer.unlink()
    call("systemctl", "--user", "daemon-reload")
    return True


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def _folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "systemd" / "user"
