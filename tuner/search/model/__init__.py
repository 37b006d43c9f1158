"""One model of all runs: what instances and configurations each add to a cost, and what neighbours share."""

from tuner.search.model.gaussian_surrogate import GaussianSurrogate
from tuner.search.model.surrogate import Surrogate

SURROGATES: list[type[Surrogate]] = [
    GaussianSurrogate,
]
"""A search uses the first that suits its problem."""
