"""Fu's allocation strategy (section 4): a variable that occurs mostly with one sign starts with that sign."""

from solvers.engine.axes import Start
from solvers.engine.run import Run, assign, draw
from solvers.native.parts import Part, inline
from solvers.native.records import Record, record

FREE = -1


@record
class Allocation(Record):
    pad: float
    nad: float
    strict: int


@inline
def degree(run: Run, literal: int) -> int:
    return run.occurrence_starts[literal + 1] - run.occurrence_starts[literal]


@inline
def allocated(run: Run, variable: int, pad: float, nad: float, strict: int) -> int:
    """1, 0 or FREE, by equations 2-1 and 2-2; unless `strict`, with the comparisons of equation 4-1."""
    negative = degree(run, 2 * variable + 1)
    ratio = degree(run, 2 * variable) / negative if negative else pad + 1
    true = (ratio > pad) | ((ratio == pad) & (strict == 0))
    false = (ratio < nad) | ((ratio == nad) & (strict == 0))
    return true - (not true | false)


@Part
def _allocate(state: Allocation, run: Run) -> int:
    for variable in range(1, run.variables + 1):
        value, coin = allocated(run, variable, state.pad, state.nad, state.strict), draw(run) & 1
        assign(run, variable, coin if value == FREE else value)
    return 0


def allocation(pad: float, nad: float, strict: bool) -> Start:
    return Start(_allocate, Allocation(pad, nad, strict))
