"""SMAC3, in the Python that SMAC_PYTHON names."""

import json
import math
import os
import statistics
import sys
import tempfile
from pathlib import Path

from solvers.solver import Solver
from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import axes_of, to_axes
from studies.tuners.peers.pipe import serve
from studies.tuners.scenarios import Scenario

DRIVER = Path(__file__).with_name("smac_driver.py")
PROBES = 5


def tune(scenario: Scenario, budget: int, repeat: int) -> Choice:
    axes = axes_of(scenario.space)
    job = {
        "axes": [{"key": axis.key, "needs": axis.needs, **vars(axis.domain)} for axis in axes],
        "default": to_axes(axes, scenario.default(repeat)),
        "features": _features(scenario),
        "seed": repeat,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        python = Path(os.environ.get("SMAC_PYTHON", sys.executable)).absolute()
        # -P keeps this file from hiding the package of the same name.
        return serve([str(python), "-P", str(DRIVER)], Path(folder), Meter(scenario, budget))


def _features(scenario: Scenario) -> list[list[float]]:
    """The formulas of a set have one size, so only a probe tells them apart. Its steps are a gift to SMAC3."""
    probe = Solver("probsat", {"restart": "luby"})
    return [
        [math.log1p(statistics.fmean(probe.solve(formula, seed, scenario.cutoff).steps for seed in range(PROBES)))]
        for formula in scenario.train
    ]
