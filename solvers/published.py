"""The papers' settings by clause length, and the rules that fill the gaps between them."""

import math

from solvers.parameters import Params

_LONGEST = 12
"""A few long clauses in a structured formula should not make the walk greedy, so longer ones count as this."""

# Balint and Schöning, for 3sat1k, 5sat500 and 7sat90.
_EXP_BREAK_ONLY = {3: 2.5, 5: 3.6, 7: 4.4}
_POLY_BREAK_ONLY = 2.38
_WITH_MAKE = {("exp", 3): (3.6, 0.5), ("exp", 5): (3.1, 1.3), ("exp", 7): (3.2, 1.4), ("poly", 3): (3.1, -0.8)}
# 4 and 6 are the geometric means of their neighbours.
_NOISE = {3: 0.567, 4: 0.376, 5: 0.25, 6: 0.158, 7: 0.1}
# Liu, Table 1: the best p1 for each p0 on 3-SAT.
_BEST_P1 = {0.1: 0.556, 0.2: 0.542, 0.3: 0.527, 0.4: 0.51, 0.492: 0.492}


def _length(clause_length: int) -> int:
    return min(max(clause_length, 3), _LONGEST)


def function(clause_length: int, given: Params) -> str:
    return "poly" if clause_length <= 3 else "exp"


def cb(clause_length: int, given: Params) -> float:
    k = _length(clause_length)
    if given["make"] == "on" and (key := (str(given["function"]), k)) in _WITH_MAKE:
        return _WITH_MAKE[key][0]
    base = _EXP_BREAK_ONLY.get(k) or round(math.pow(k, 0.8), 2)
    if given["function"] == "exp":
        return base
    # Beyond 3-SAT: the exponent that gives breaks of 1 and 2 the odds that they have under exp.
    return _POLY_BREAK_ONLY if k == 3 else round(math.log(base, 1.5), 2)


def cm(clause_length: int, given: Params) -> float:
    if given["make"] == "on" and (key := (str(given["function"]), _length(clause_length))) in _WITH_MAKE:
        return _WITH_MAKE[key][1]
    return 1.0 if given["function"] == "exp" else 0.0


def p1(clause_length: int, given: Params) -> float:
    k = _length(clause_length)
    if k == 3 and (p0 := float(given.get("p0", 0))) in _BEST_P1:
        return _BEST_P1[p0]
    return _NOISE.get(k) or round(0.7 / k, 3)
