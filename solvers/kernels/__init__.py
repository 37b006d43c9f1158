"""The kernels, and the choice of the fastest for a formula."""

from solvers.engine.axes import Kernel
from solvers.engine.layout import Layout
from solvers.kernels import counts, slots, sums


def candidates(layout: Layout, with_make: bool) -> dict[str, Kernel]:
    """The kernels that can search the formula, the fastest first."""
    found = {}
    if slots.suits(layout):
        found["slots"] = slots.kernel(layout.clauses > 100_000)
    found["sums"] = sums.kernel(sums.word_bits(layout), with_make)
    found["counts"] = counts.KERNEL
    return found


def select(layout: Layout, with_make: bool, name: str | None = None) -> Kernel:
    found = candidates(layout, with_make)
    return found[name] if name else next(iter(found.values()))
