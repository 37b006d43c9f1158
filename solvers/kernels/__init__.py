"""The kernels, and the choice of the fastest for a formula."""

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.kernels import counts, pairs, planes, slots, sums, triples
from solvers.native.lanes import popcount_cost

# Where one kernel overtakes another, as measured with 1 MB of second-level cache.
_PAIRS_CLAUSES = 60_000
_CACHED_LITERALS = 150_000
_MASK_BYTES = 4 << 20


def candidates(layout: Layout, with_make: bool) -> dict[str, Kernel]:
    """The kernels that can search the formula, by family, each in its best variant."""
    long_lists = layout.flip_degree >= 80
    prefetching = layout.size > _CACHED_LITERALS and layout.flip_degree < 200
    found = {
        "sums": sums.kernel(sums.word_bits(layout), 8 if long_lists else 4, with_make, prefetching),
        "counts": counts.KERNEL,
    }
    if triples.suits(layout):
        found["pairs"] = pairs.kernel(huge=layout.clauses > _PAIRS_CLAUSES)
        if layout.clauses <= slots.MOST_CLAUSES:
            found["slots"] = slots.KERNEL
    if layout.longest <= planes.MOST_LITERALS and planes.mask_bytes(layout) <= _MASK_BYTES:
        found["planes"] = planes.kernel(with_make)
    return found


def fastest(layout: Layout, with_make: bool) -> Kernel:
    found = candidates(layout, with_make)
    if "pairs" in found:
        return found.get("slots", found["pairs"])
    if "planes" in found and _planes_work(layout, with_make) < layout.flip_degree:
        return found["planes"]
    return found["sums"]


def _planes_work(layout: Layout, with_make: bool) -> float:
    """The time of a flip with bit planes, in units of one clause's update with sums."""
    popcounts = layout.longest * (1 + with_make)
    return 1.5 * planes.vectors(layout) * (popcounts + 4) * popcount_cost()
