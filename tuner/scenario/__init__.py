"""The projects of irace, SMAC and AClib, read as they are."""

import re
from dataclasses import replace
from pathlib import Path

from tuner.errors import InputError
from tuner.scenario.configurations import read_configurations
from tuner.scenario.instances import held_out
from tuner.scenario.irace import KEYS, OLD_KEYS, read_irace_scenario
from tuner.scenario.scenario import Begun, Scenario
from tuner.scenario.smac import is_smac_key, read_smac_scenario
from tuner.space.declare import statements
from tuner.text import read_text

__all__ = ["Scenario", "read_configurations", "read_scenario"]


def read_scenario(path: Path | str, begun: Begun | None = None) -> Scenario:
    """An irace, SMAC or AClib scenario, with every file that it names read and checked."""
    scenario = _read(Path(path), begun)
    test, notes = held_out(scenario.train, scenario.test)
    return replace(scenario, test=test, notes=(*scenario.notes, *notes))


def _read(path: Path, begun: Begun | None) -> Scenario:
    """Tells an irace scenario from one of SMAC or AClib by its keys."""
    text = read_text(path)
    keys = [re.split(r"[\s=:<]", line)[0] for line, _ in statements(text, path)]
    if not keys:
        raise InputError(f"{path} sets nothing. Give at least a budget, such as `maxExperiments = 1000`.")
    of_irace = sum(key in KEYS or key in OLD_KEYS or key.startswith((".", "source(", "include.")) for key in keys)
    if sum(map(is_smac_key, keys)) > of_irace:
        return read_smac_scenario(text, path, begun)
    if len(keys) > 1 and not of_irace:
        raise InputError(f"{path} has no key of an irace, SMAC or AClib scenario. If it is a space, use --space.")
    return read_irace_scenario(text, path, begun)
