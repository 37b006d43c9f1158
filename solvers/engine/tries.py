"""The outer loop: start a try, walk, restart, and count the steps of each."""

from solvers.engine.run import Run
from solvers.native.bits import opaque
from solvers.native.parts import Part, call, inline

PAUSED, SOLVED, GAVE_UP, WRONG = range(4)
FOREVER = 1 << 62


@inline
def _luby(index: int) -> int:
    """Term `index` of 1, 1, 2, 1, 1, 2, 4, ..., counting from 0."""
    size = term = 1
    while size <= index:
        size, term = 2 * size + 1, 2 * term
    while index != size - 1:
        size, term = size >> 1, term >> 1
        index %= size
    return term


@inline
def _try_length(run: Run) -> int:
    if run.interval == 0:
        return FOREVER
    return run.interval * _luby(run.tries) if run.luby else run.interval


@inline
def _satisfies_clauses_as_read(run: Run) -> bool:
    for clause in range(run.read_clauses):
        true = 0
        at, end = run.read_offsets[clause], run.read_offsets[clause + 1]
        while at < end:
            signed = run.read_literals[at]
            true |= run.truth[2 * abs(signed)] ^ (signed < 0)
            at = opaque(at + 1)
        if not true:
            return False
    return True


@Part
def advance(run: Run, limit: int) -> int:
    """Search until `run.steps` reaches `limit`. Work other than flips is done only once its steps are counted."""
    while True:
        paid = min(run.owed, limit - run.steps)
        run.steps += paid
        run.owed -= paid
        if run.owed:
            return PAUSED
        if run.flips_left == 0:
            run.owed = call(run.start, run.start_state, run)
            if run.owed:
                continue
            run.unsatisfied = run.pending_count = call(run.load, run, 0)
            run.fewest = min(run.fewest, run.unsatisfied)
            run.flips_left = _try_length(run)
        flips = call(run.walk, run, min(run.flips_left, limit - run.steps))
        run.flips += flips
        run.steps += flips
        run.flips_left -= flips
        if run.pending_count == 0:
            return SOLVED if _satisfies_clauses_as_read(run) else WRONG
        if run.flips_left:
            return PAUSED
        run.tries += 1
        if run.tries == run.max_tries:
            return GAVE_UP
        run.owed = run.restart_charge
