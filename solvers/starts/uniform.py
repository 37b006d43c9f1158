"""Every variable by a fair coin."""

from solvers.engine.axes import Start
from solvers.engine.run import Run, assign, draw
from solvers.native.parts import Part


@Part
def _toss(unused: int, run: Run) -> int:
    bits = 0
    for index in range(run.variables):
        if index & 63 == 0:
            bits = draw(run)
        assign(run, index + 1, bits >> (index & 63) & 1)
    return 0


UNIFORM = Start(_toss)
