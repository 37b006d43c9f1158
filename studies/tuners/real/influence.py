"""Which parameters alter a solver's search at all, to judge by its own count of its work."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from studies.tuners.real.records import Record

ROUNDS = 1000


def influence(records: Sequence[Record]) -> dict[str, float]:
    """For each parameter that a `near` run changed, the chance that changing it alters a run.

    A run is altered if its work differs from the default's on the same instance and seed. The chances are the most
    likely ones if changes act independently, and EM finds them.
    """
    work = {(each.instance, each.seed): each.work for each in records if each.source == "default"}
    near = [each for each in records if each.source == "near" and each.changes and (each.instance, each.seed) in work]
    names = sorted({name for each in near for name in each.changes})
    changed = np.array([[name in each.changes for name in names] for each in near], float).reshape(
        len(near), len(names)
    )
    altered = sparse.csr_array(changed[[each.work != work[each.instance, each.seed] for each in near]])
    seen, chances = changed.sum(axis=0), np.full(len(names), 0.5)
    for _ in range(ROUNDS):
        together = -np.expm1(altered @ np.log1p(-chances))
        chances = np.minimum(chances * (altered.T @ (1 / together)) / seen, 1 - 1e-9)
    return dict(zip(names, chances.tolist(), strict=True))
