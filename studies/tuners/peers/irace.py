"""irace, with steps in the place of seconds. For a quality, its budget is in runs and it has no capping."""

import json
import tempfile
from pathlib import Path

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import Axis, axes_of, to_axes
from studies.tuners.peers.pipe import serve
from studies.tuners.task import PAR, Task
from tuner.runs import Value
from tuner.space.domains import Options

DRIVER = Path(__file__).with_name("irace_driver.R")


def tune(
    scenario: Task, budget: int, repeat: int, *, capping: bool, iterations: int = 0, survivors: int = 0, digits: int = 4
) -> Choice:
    """0 iterations or survivors leaves their number to irace. `digits` are the decimal places of a real."""
    axes = axes_of(scenario.space)
    default = to_axes(axes, scenario.default(repeat))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "parameters.txt").write_text("".join(map(parameter_line, axes)))
        row = (_text(default[axis.key]) if axis.key in default else "NA" for axis in axes)
        (folder / "default.txt").write_text(f"{' '.join(axis.key for axis in axes)}\n{' '.join(row)}\n")
        switches = capping and not scenario.quality, scenario.quality
        settings = len(scenario.train), scenario.cutoff, PAR, budget, repeat, *map(int, switches)
        arguments = map(str, (*settings, iterations, survivors, digits))
        return serve(["Rscript", "--vanilla", str(DRIVER), *arguments], folder, Meter(scenario, budget))


def tune_insisting(scenario: Task, budget: int, repeat: int) -> Choice:
    """With capping. A refused budget is offered again for fewer races, as irace advises, and a refusal is free."""
    for iterations, survivors in (0, 0), (3, 2), (1, 1):
        choice = tune(scenario, budget, repeat, capping=True, iterations=iterations, survivors=survivors, digits=8)
        if choice.note != "refused":
            return choice._replace(note=f"nbIterations={iterations}" if iterations else "")
    return choice


def parameter_line(axis: Axis) -> str:
    domain = axis.domain
    if isinstance(domain, Options):
        kind, values = domain.kind[0], ", ".join(map(_text, domain.values))
    else:
        kind, values = domain.kind[0] + ",log" * domain.log, f"{domain.low}, {domain.high}"
    needs = " & ".join(f"{parent} %in% c({', '.join(map(_text, allowed))})" for parent, allowed in axis.needs.items())
    return f'{axis.key} "" {kind} ({values}){" | " if needs else ""}{needs}\n'


def _text(value: Value) -> str:
    """R would read a bare `true` as a logical value in one file and as a word in the other."""
    return f'"{json.dumps(value)}"' if isinstance(value, bool) else json.dumps(value)
