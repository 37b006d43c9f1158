"""Each named solver as a pick rule, a start and a restart policy."""

from collections.abc import Callable, Mapping
from typing import Any

from solvers.engine.axes import Recipe, Restarts, Start
from solvers.engine.layout import Layout
from solvers.picks import probsat, walksat
from solvers.picks.separated import SEPARATED
from solvers.starts.allocation import allocation
from solvers.starts.beliefs import from_all_tries, from_best_tries
from solvers.starts.evolution import evolution
from solvers.starts.uniform import UNIFORM

Values = Mapping[str, Any]


def _restarts(layout: Layout, p: Values) -> Restarts:
    if p["restart"] == "never":
        return Restarts()
    return Restarts(max(1, round(p["interval"] * layout.variables)), p["restart"] == "luby")


def _probsat(layout: Layout, p: Values) -> Recipe:
    cm = p["cm"] if p["make"] == "on" else None
    weights = probsat.weights(p["function"], p["cb"], cm, p["eps"], layout.max_degree)
    return Recipe(weights.rule, weights.settings, UNIFORM, _restarts(layout, p), keep=weights)


def _walksat(layout: Layout, p: Values, start: Start = UNIFORM) -> Recipe:
    return Recipe(walksat.LEAST_BREAK, walksat.noise(p["p0"], p["p1"]), start, _restarts(layout, p))


def _textbook(layout: Layout, p: Values) -> Recipe:
    restarts = Restarts(p["max_flips"], max_tries=p["max_tries"])
    return Recipe(walksat.BEST_SCORE, walksat.noise(p["p"], p["p"]), UNIFORM, restarts)


def _walksnc(layout: Layout, p: Values) -> Recipe:
    return Recipe(SEPARATED, walksat.noise(0, p["p1"]), UNIFORM, _restarts(layout, p))


def _vav(layout: Layout, p: Values) -> Recipe:
    return _walksat(layout, p, allocation(p["pad"], p["nad"], p["bounds"] == "strict"))


def _ga(layout: Layout, p: Values) -> Recipe:
    return _walksat(layout, p, evolution(layout, p))


def _lg(layout: Layout, p: Values) -> Recipe:
    if 0 < layout.variables <= p["small"] and layout.clauses / layout.variables > p["threshold"]:
        return _ga(layout, p)
    return _vav(layout, {**p, "interval": p["vav_interval"]})


def _beta(layout: Layout, p: Values) -> Recipe:
    return _walksat(layout, p, from_all_tries(layout, p["prior"], against=p["update"] == "against"))


def _best5(layout: Layout, p: Values) -> Recipe:
    return _walksat(layout, p, from_best_tries(layout, p["prior"], p["best"]))


def _all(layout: Layout, p: Values) -> Recipe:
    return _walksat(layout, p, from_all_tries(layout, p["prior"], against=False))


RECIPES: dict[str, Callable[[Layout, Values], Recipe]] = {
    "probsat": _probsat,
    "walksat": _walksat,
    "walksnc": _walksnc,
    "walksat-textbook": _textbook,
    "walksat-vav": _vav,
    "walksat-ga": _ga,
    "walksat-lg": _lg,
    "beta-walksat": _beta,
    "best5-walksat": _best5,
    "all-walksat": _all,
}
