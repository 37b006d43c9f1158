"""What a solver is composed of: a pick rule, a start and a restart policy, on whichever kernel suits the formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from solvers.engine.layout import Layout
from solvers.engine.run import Run, is_unsatisfied
from solvers.native.parts import Part, inline
from solvers.native.records import Record

Count = Callable[[Run, int], int]
Picker = Callable[[Run, int, int, int], tuple[int, int]]
"""(run, first, end, 64 random bits) -> one of the false literals `run.literals[first:end]`, and its probe."""


@inline
def _itself(probe: int) -> int:
    return probe


@dataclass(frozen=True, eq=False)
class Kernel:
    """One way to know break and make values. All kernels take the same walk for a seed; they differ only in speed.

    `probe`, `makes` and `flip` take a false literal. A probe is what the kernel learns on the way to the break value,
    and may use again; `breaks` reads the value from it. `flip(run, literal, probe, pending count)` updates the kernel's
    arrays, enlists the broken clauses in ascending order, and returns the new count.
    """

    name: str
    width: int  # of every clause, or 0 if the code allows for any
    prepare: Callable[[Layout], Run]  # a template with the kernel's shared arrays
    arrays: Callable[[Layout], dict[str, int]]  # the lengths of a run's own arrays
    load: Part  # brings those in line with `truth`, lists the unsatisfied clauses, and returns their number
    probe: Count
    makes: Count
    flip: Callable[[Run, int, int, int], int]
    breaks: Callable[[int], int] = _itself
    is_unsatisfied: Callable[[Run, int], bool] = is_unsatisfied
    look_ahead: Callable[[Run, int, int], None] | None = None  # (run, draws, pending count): prefetches


@dataclass(frozen=True, eq=False)
class PickRule:
    name: str
    build: Callable[[Kernel], Picker]
    uses_make: bool = False
    kernel: Kernel | None = None  # where the rule is defined by its way of counting


class Start(NamedTuple):
    """Chooses the assignment of each try.

    `part(state, run)` does one piece of work. It returns the steps that its next piece will cost, or 0 once `run.truth`
    is set. Until then `run.truth` is the end of the last try, if `run.tries` is not 0.
    """

    part: Part
    state: Record | None = None


class Restarts(NamedTuple):
    interval: int = 0  # flips; 0 is never
    luby: bool = False
    max_tries: int = 0  # 0 is no limit


class Recipe(NamedTuple):
    rule: PickRule
    settings: dict[str, int]  # the rule's fields of `Run`
    start: Start
    restarts: Restarts
    keep: object = None  # whatever `settings` holds addresses of
