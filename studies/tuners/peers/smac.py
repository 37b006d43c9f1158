"""SMAC3, in the Python that SMAC_PYTHON names."""

import json
import os
import sys
import tempfile
from pathlib import Path

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import axes_of, to_axes
from studies.tuners.peers.pipe import serve
from studies.tuners.task import Task

DRIVER = Path(__file__).with_name("smac_driver.py")


def tune(scenario: Task, budget: int, repeat: int, *, capping: bool = False) -> Choice:
    axes = axes_of(scenario.space)
    job = {
        "axes": [{"key": axis.key, "needs": axis.needs, **vars(axis.domain)} for axis in axes],
        "default": to_axes(axes, scenario.default(repeat)),
        "features": scenario.features(),
        "capping": capping and not scenario.quality,
        "seed": repeat,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        python = Path(os.environ.get("SMAC_PYTHON", sys.executable)).absolute()
        # -P keeps this file from hiding the package of the same name.
        return serve([str(python), "-P", str(DRIVER)], Path(folder), Meter(scenario, budget))
