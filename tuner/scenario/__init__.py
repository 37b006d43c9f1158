"""The projects of irace, SMAC and AClib, read as they are."""

from tuner.scenario.configurations import read_configurations
from tuner.scenario.load import read_scenario
from tuner.scenario.scenario import Scenario

__all__ = ["Scenario", "read_configurations", "read_scenario"]
