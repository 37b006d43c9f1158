"""This tuner, through its public interface."""

import tempfile
from pathlib import Path
from typing import Any

import tomlkit

import tuner
from studies.tuners.measure import Choice
from studies.tuners.scenarios import Scenario
from tuner.bundled import bundled
from tuner.runs import Configuration

VARIANTS: dict[str, dict[str, Any]] = {
    "ours": {},
    "ours-no-caps": {"caps": False},
    "ours-no-model": {"model": False},
    "ours-frace": {"strategy": "frace"},
}


def tune(scenario: Scenario, budget: int, repeat: int, **switches: Any) -> Choice:
    with tempfile.TemporaryDirectory() as folder:
        space = Path(folder, "space.toml")
        space.write_text(space_starting_at(scenario, scenario.default(repeat)))
        training = Path(folder, scenario.recipe_path.name)
        recipe = tomlkit.parse(scenario.recipe_path.read_text())
        del recipe["test"]
        training.write_text(tomlkit.dumps(recipe))
        result = tuner.race(
            space=space,
            instances=training,
            test=[],
            budget=f"{budget}steps",
            seed=repeat,
            jobs=1,
            report=False,
            out=Path(folder, "study"),
            **switches,
        )
        return Choice(dict(result.params), int(result.spent["steps"]), int(result.spent["runs"]))


def space_starting_at(scenario: Scenario, default: Configuration) -> str:
    """The bundled space with this default. Inactive parameters get their centre, so no published value is left."""
    document = tomlkit.parse(bundled("spaces")[scenario.space_name].read_text()).unwrap()
    for parameter in scenario.space.parameters:
        written = document["parameters"][parameter.name]
        for table, case in zip(written if isinstance(written, list) else [written], parameter.cases, strict=True):
            value = case.domain.find(default[parameter.name]) if parameter.name in default else None
            table["default"] = case.domain.at(0.5) if value is None else value  # type: ignore[union-attr]
    return tomlkit.dumps(document)
