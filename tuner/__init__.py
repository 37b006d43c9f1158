"""An automated parameter tuner for solvers. These names are the public interface; all else may change."""

from tuner.api import race
from tuner.errors import InputError
from tuner.result import Result

__all__ = ["InputError", "Result", "race"]
