"""This tuner, as it is now and as it was at commit ee4b116. Both get a function and the same keywords."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tuner
from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.pipe import serve
from studies.tuners.real.scenario import Scenario
from studies.tuners.real.solvers import MissingError
from tuner.runs import Configuration
from tuner.search import posterior, screening

DRIVER = Path(__file__).with_name("release_driver.py")


def keywords(scenario: Scenario, budget: int, repeat: int, folder: str) -> dict[str, Any]:
    """There is no test split, so nothing vetoes the result."""
    cost: dict[str, Any]
    if scenario.quality:
        cost = {"cost": "quality", "budget": f"{budget // scenario.cutoff}runs"}
    else:
        cost = {"cost": "steps", "budget": f"{budget}steps", "cutoff": scenario.cutoff}
    data = {"space": str(scenario.problem.space_path), "instances": list(scenario.train), "test": []}
    return cost | data | {"seed": repeat, "jobs": 1, "report": False, "out": str(Path(folder, "study"))}


def ours(scenario: Scenario, budget: int, repeat: int, **switches: Any) -> Choice:
    meter = Meter(scenario, budget)

    def run(params: Configuration, instance: int, seed: int, cutoff: float) -> int | None:
        steps, cost = meter.run(params, instance, seed, cutoff)
        return cost if scenario.quality or cost == steps else None

    with tempfile.TemporaryDirectory() as folder:
        return meter.choice(tuner.race(function=run, **keywords(scenario, budget, repeat, folder), **switches).params)


def unpruned(scenario: Scenario, budget: int, repeat: int) -> Choice:
    """Changes have no price, so the result keeps each that is estimated to help at all."""
    with patch.object(screening, "WORTH", 0.0), patch.multiple(posterior, WORTH=0.0, LEAST_WORTH=0.0):
        return ours(scenario, budget, repeat)


def release(scenario: Scenario, budget: int, repeat: int) -> Choice:
    if not (python := os.environ.get("RELEASE_PYTHON")):
        raise MissingError(
            "Install commit ee4b116 in an environment of its own, and name its Python in RELEASE_PYTHON."
        )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(keywords(scenario, budget, repeat, folder)))
        # -I keeps the checkout's own package out of its path.
        return serve([str(Path(python).absolute()), "-I", str(DRIVER)], Path(folder), Meter(scenario, budget))
