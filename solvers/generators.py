"""Random k-SAT formulas, uniform and planted.

The bits come from SplitMix64 (Steele, Lea and Flood), written out here because NumPy's generators may change between
versions. Word `i` of a seed's stream is a function of `i`, so a formula does not depend on how the work is sliced.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.errors import SolverInputError
from solvers.formula import Formula, check_size

_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_WORDS_AT_ONCE = 1 << 16
_LONGEST_CLAUSE = 64
_LOWEST_ACCEPTANCE = 1e-3


def uniform(variables: int, clauses: int, k: int, seed: int) -> Formula:
    """Independent clauses of `k` distinct variables with fair signs.

    >>> uniform(250, 1065, 3, seed=1)
    <Formula of 250 variables and 1065 clauses>
    """
    _check_shape(variables, clauses, k, seed)
    rows = np.empty((clauses, k), np.int32)
    step = _WORDS_AT_ONCE // k
    for first in range(0, clauses, step):
        count = min(step, clauses - first)
        rows[first : first + count] = _clauses(_words(seed, first * k, count * k).reshape(count, k), variables)
    return _formula(variables, rows)


def planted(variables: int, clauses: int, keep: Sequence[float], seed: int) -> Formula:
    """Clauses of `len(keep)` literals that `hidden_assignment(variables, seed)` satisfies.

    Clauses are drawn as for `uniform`. One with `t` true literals is kept with a probability proportional to
    `keep[t - 1]`, and one with none never.
    """
    k = len(keep)
    _check_shape(variables, clauses, k, seed)
    chance = _chances(keep)
    hidden = hidden_assignment(variables, seed)
    rows = np.empty((clauses, k), np.int32)
    filled, position = 0, variables
    while filled < clauses:
        count = min(_WORDS_AT_ONCE // (k + 1), 4 * (clauses - filled) + 64)
        words = _words(seed, position, count * (k + 1)).reshape(count, k + 1)
        position += words.size
        drawn = _clauses(words[:, :k], variables)
        true = (hidden[np.abs(drawn) - 1] == (drawn > 0)).sum(axis=1)
        kept = drawn[(words[:, k] >> np.uint64(11)) * 2.0**-53 < chance[true]][: clauses - filled]
        rows[filled : filled + len(kept)] = kept
        filled += len(kept)
    return _formula(variables, rows)


def hidden_assignment(variables: int, seed: int) -> NDArray[np.bool_]:
    """The model that `planted` hides. Index `v - 1` holds the value of variable `v`."""
    return (_words(seed, 0, variables) & np.uint64(1)).astype(np.bool_)


def _mix(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _words(seed: int, first: int, count: int) -> NDArray[np.uint64]:
    # The seed is mixed first, so that the streams of related seeds start far apart.
    origin = _mix(np.array([seed], np.uint64))
    return _mix(origin + np.arange(first + 1, first + count + 1, dtype=np.uint64) * np.uint64(_GOLDEN_GAMMA))


def _clauses(words: NDArray[np.uint64], variables: int) -> NDArray[np.int32]:
    """A clause for each row. A word's lowest bit is the sign, and the rest picks among the variables not yet taken."""
    k = words.shape[1]
    columns = words.T
    picks = [((columns[j] >> np.uint64(1)) % np.uint64(variables - j)).astype(np.int32) for j in range(k)]
    # Decoding a Lehmer code: each later pick steps over the earlier ones.
    for earlier in reversed(range(k - 1)):
        for later in range(earlier + 1, k):
            picks[later] += picks[later] >= picks[earlier]
    signs = 1 - 2 * (words & np.uint64(1)).astype(np.int32)
    return np.asarray((np.stack(picks, axis=1) + 1) * signs, np.int32)


def _formula(variables: int, rows: NDArray[np.int32]) -> Formula:
    return Formula(variables, rows.reshape(-1), np.arange(0, rows.size + 1, rows.shape[1], dtype=np.int64))


def _chances(keep: Sequence[float]) -> NDArray[np.float64]:
    """The probability of keeping a clause, by its number of true literals."""
    weights = np.array([0.0, *keep])
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise SolverInputError(f"keep must hold numbers from 0 up, at least one of them positive, not {list(keep)}.")
    chance: NDArray[np.float64] = weights / weights.max()
    if sum(math.comb(len(keep), t) * p for t, p in enumerate(chance)) / 2 ** len(keep) < _LOWEST_ACCEPTANCE:
        raise SolverInputError(f"With keep = {list(keep)}, fewer than one clause in 1,000 is kept. Raise its weights.")
    return chance


def _check_shape(variables: int, clauses: int, k: int, seed: int) -> None:
    if not 1 <= k <= _LONGEST_CLAUSE:
        raise SolverInputError(f"A generated clause has from 1 to {_LONGEST_CLAUSE} literals, not {k}.")
    check_size(variables, clauses, clauses * k)
    if k > variables:
        raise SolverInputError(f"A clause of {k} distinct variables needs at least {k} variables, not {variables}.")
    if not 0 <= seed < 2**64:
        raise SolverInputError(f"A generator's seed is from 0 to 2**64 - 1, not {seed}.")
