"""A line for the user's crontab."""

import re
import shlex
from pathlib import Path

from tuner.errors import InputError
from tuner.overnight.schedule.job import Job, call, job_name

LONGEST_COMMAND = 990
"""Bytes. Vixie cron and its heirs refuse or cut a longer one."""


def text(job: Job) -> str:
    variables = [f"{name}={_quoted(value)}" for name, value in job.environment.items()]
    command = " ".join([*variables, *map(_quoted, job.argv), ">>", _quoted(str(job.log)), "2>&1", "#", job.name])
    if len(command.encode()) > LONGEST_COMMAND:
        raise InputError(
            f"the line would be longer than the {LONGEST_COMMAND} bytes that cron takes. Run this again with a shorter "
            "PATH, as in `PATH=/usr/bin:/bin tuner schedule ...`, or use `--format systemd`."
        )
    return f"{job.at.minute} {job.at.hour} * * * {command}\n"


def install(job: Job) -> str:
    _write([*_others(_read(), job.name), text(job)])
    return f"Installed in your crontab. The log is {job.log}."


def remove(study: Path) -> bool:
    lines = _read()
    if (others := _others(lines, job_name(study))) != lines:
        _write(others)
    return others != lines


def _quoted(word: str) -> str:
    """Quote a word for a shell and for cron, which reads % as a line break and may halve backslashes."""
    special = {"%": r"\%", "\\": "'\\'"}
    return "".join(special.get(part) or shlex.quote(part) for part in re.split(r"([%\\])", word) if part)


def _others(lines: list[str], name: str) -> list[str]:
    return [line for line in lines if not line.rstrip().endswith(f"# {name}")]


def _read() -> list[str]:
    listed = call("crontab", "-l")
    if listed.returncode and "no crontab" not in listed.stderr and "No such file" not in listed.stderr:
        raise InputError(f"your crontab cannot be read, and so is left as it is: {listed.stderr.strip()}")
    return [f"{line}\n" for line in listed.stdout.removesuffix("\n").split("\n")] if listed.stdout else []


def _write(lines: list[str]) -> None:
    if (written := call("crontab", "-", text="".join(lines))).returncode:
        raise InputError(f"crontab refuses the change: {written.stderr.strip()}")
