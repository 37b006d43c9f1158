"""Makes the job for a study, once it is sure that a night could start."""

import os
from contextlib import closing
from pathlib import Path

from tuner.definition.time_of_day import parse_time_of_day
from tuner.overnight.notify import require_ready
from tuner.overnight.schedule.job import LONGEST_MINUTES, Job
from tuner.study.loading import load_setup


def plan_job(study: str, at: str, until: str | None, promote: str | None) -> Job:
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
