"""irace, with steps in the place of seconds."""

import json
import tempfile
from pathlib import Path

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import Axis, axes_of, to_axes
from studies.tuners.peers.pipe import serve
from studies.tuners.scenarios import PAR, Scenario
from tuner.space.domains import Options

DRIVER = Path(__file__).with_name("irace_driver.R")


def tune(scenario: Scenario, budget: int, repeat: int, *, capping: bool) -> Choice:
    axes = axes_of(scenario.space)
    default = to_axes(axes, scenario.default(repeat))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "parameters.txt").write_text("".join(map(parameter_line, axes)))
        row = (json.dumps(default[axis.key]) if axis.key in default else "NA" for axis in axes)
        (folder / "default.txt").write_text(f"{' '.join(axis.key for axis in axes)}\n{' '.join(row)}\n")
        settings = len(scenario.train), scenario.cutoff, PAR, budget, repeat, int(capping)
        return serve(["Rscript", "--vanilla", str(DRIVER), *map(str, settings)], folder, Meter(scenario, budget))


def parameter_line(axis: Axis) -> str:
    domain = axis.domain
    if isinstance(domain, Options):
        kind, values = domain.kind[0], json.dumps(domain.values)[1:-1]
    else:
        kind, values = domain.kind[0] + ",log" * domain.log, f"{domain.low}, {domain.high}"
    needs = " & ".join(f"{parent} %in% c({json.dumps(allowed)[1:-1]})" for parent, allowed in axis.needs.items())
    return f'{axis.key} "" {kind} ({values}){" | " if needs else ""}{needs}\n'
