"""Runs several solvers or tuned configurations on the same test blocks."""

from tuner.compare.contenders import Contender, contender
from tuner.compare.standings import Standing, Standings, compare

__all__ = ["Contender", "Standing", "Standings", "compare", "contender"]
