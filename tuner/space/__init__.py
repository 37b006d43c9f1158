"""Parameter spaces: read from TOML, irace and PCS files, and mapped to and from the unit cube."""

from tuner.space.load import load_space
from tuner.space.parameter import Case, Dimension, Parameter
from tuner.space.space import Space

__all__ = ["Case", "Dimension", "Parameter", "Space", "load_space"]
