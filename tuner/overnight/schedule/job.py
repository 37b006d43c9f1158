"""The command that starts a night, complete enough for a scheduler's bare environment."""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
from contextlib import closing
from dataclasses import dataclass
from datetime import time
from pathlib import Path

from tuner.amounts import parse_time_of_day
from tuner.errors import InputError
from tuner.overnight.notify import require_ready
from tuner.study.loading import load_setup

SEARCH_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH")
CARRIED = (*SEARCH_PATHS, "TUNER_CACHE", "XDG_CACHE_HOME")
LONGEST_MINUTES = 24 * 60
SLACK_MINUTES = 70
"""An hour for a change of clocks, and some more. A job that outlasts this began late, and must not run all day."""


@dataclass(frozen=True)
class Job:
    study: Path
    """Absolute, as is `promote`."""
    at: time
    until: time | None = None
    promote: Path | None = None
    minutes: float = LONGEST_MINUTES
    """How long a night takes, where there is no `until`."""
    cores: int = 1

    def __post_init__(self) -> None:
        if self.at.second:
            raise InputError(f"--at {self.at} has seconds, which schedulers ignore. Write {self.at:%H:%M}.")
        if self.at == self.until:
            raise InputError("--at and --until are the same time, so each night would meet the next. End it earlier.")
        if odd := next((word for word in self.argv if not word.isprintable()), None):
            raise InputError(f"{odd!r} holds a character that no schedule can. Rename it.")

    @property
    def name(self) -> str:
        return job_name(self.study)

    @property
    def argv(self) -> list[str]:
        script = Path(sysconfig.get_path("scripts")) / "tuner"
        words = [str(script)] if script.is_file() else [sys.executable, "-P", "-m", "tuner"]
        words += ["race", str(self.study), "--nightly"]
        words += ["--until", self.until.isoformat("seconds" if self.until.second else "minutes")] if self.until else []
        return words + (["--promote", str(self.promote)] if self.promote else [])

    @property
    def environment(self) -> dict[str, str]:
        """The variables that find programs, libraries and modules. No others are copied, as they may be secret."""
        values = {name: value for name in CARRIED if (value := os.environ.get(name)) and value.isprintable()}
        for name, value in values.items():
            entries = value.split(os.pathsep) if name in SEARCH_PATHS else [value]
            paths = dict.fromkeys(str(Path(entry).expanduser().absolute()) for entry in entries if entry)
            values[name] = os.pathsep.join(filter(os.path.exists, paths) if name in SEARCH_PATHS else paths)
        return {name: value for name, value in values.items() if value}

    @property
    def log(self) -> Path:
        return self.study / "nights.log"

    @property
    def most_minutes(self) -> int:
        if not self.until:
            return round(self.minutes) + SLACK_MINUTES
        hours, minutes = self.until.hour - self.at.hour, self.until.minute - self.at.minute
        return (60 * hours + minutes) % LONGEST_MINUTES + SLACK_MINUTES


def job_name(study: Path) -> str:
    """A name that is the same whenever this study is scheduled, so that a new schedule replaces the old one."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", study.name).strip("-")[:30] or "study"
    return f"tuner-{plain}-{hashlib.sha256(os.fsencode(study)).hexdigest()[:6]}"


def call(*argv: str, text: str = "") -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(
            argv, input=text, capture_output=True, text=True, errors="surrogateescape", env=os.environ | {"LC_ALL": "C"}
        )
    except OSError as error:
        raise InputError(
            f"{argv[0]} cannot be run: {error.strerror}. Install it, or choose another --format."
        ) from None


def plan_job(study: str, at: str, until: str | None, promote: str | None) -> Job:
    """The job for a study, after checking that a night could start."""
    start = parse_time_of_day(at)
    folder, setup = load_setup(study, None, {"until": until, "promote": promote})
    assert folder
    with closing(setup.target):
        require_ready(setup)
    amount, unit = setup.budget
    return Job(
        folder.path.resolve(),
        start,
        setup.until,
        Path(os.path.abspath(Path(promote).expanduser())) if promote else None,  # noqa: PTH100 - a link stays a link
        amount / 60 if unit == "wall" and setup.until is None else LONGEST_MINUTES,
        1 if setup.definition.cluster else setup.jobs,
    )
