"""The flip loop, compiled for one kernel and one pick rule."""

import functools

from solvers.engine.axes import Kernel, PickRule
from solvers.engine.run import Run
from solvers.native.bits import high, random_bits
from solvers.native.parts import Part, inline


@inline
def position(bits: int, count: int) -> int:
    """A uniform position in the pending list, or one past its end, which means: draw again.

    Rounding up the length of a long list keeps the positions of future draws the same while it grows and shrinks by a
    few clauses, so that a kernel can prefetch what they lead to.
    """
    bound = count if count < 128 else count | 15 if count < 2048 else count | 127
    return high(bits) * bound >> 32


@inline
def _nothing(run: Run, draws: int, count: int) -> None:
    pass


@functools.cache
def walker(kernel: Kernel, rule: PickRule, track_best: bool) -> Part:
    width, breaks, makes, flip = kernel.width, kernel.breaks, kernel.makes, kernel.flip
    pick = rule.build(kernel)
    look_ahead = kernel.look_ahead or _nothing
    still_unsatisfied = kernel.is_unsatisfied

    def walk(run: Run, limit: int) -> int:
        """Flip until no clause is pending or `limit` flips are made. Returns the flips made.

        A satisfied clause leaves the list when it is drawn, so the draw is uniform over the unsatisfied ones. The draw
        that meets the limit is not consumed, so that pausing does not change the walk.
        """
        pending, count, draws, left = run.pending, run.pending_count, run.draws, limit
        while count:
            look_ahead(run, draws, count)
            bits = random_bits(draws)
            at = position(bits, count)
            if at >= count:
                draws += 1
                continue
            clause = pending[at]
            unsatisfied = still_unsatisfied(run, clause)
            if left == 0 and unsatisfied:
                break
            draws += 1
            count -= 1
            pending[at] = pending[count]
            run.is_pending[clause] = 0
            if unsatisfied:
                first = width * clause if width else run.clause_starts[clause]
                end = first + width if width else run.clause_starts[clause + 1]
                literal, probe = pick(run, first, end, bits)
                if track_best:
                    run.unsatisfied += breaks(probe) - makes(run, literal)
                    run.fewest = min(run.fewest, run.unsatisfied)
                count = flip(run, literal, probe, count)
                run.truth[literal] = 1
                run.truth[literal ^ 1] = 0
                left -= 1
        run.pending_count, run.draws = count, draws
        return limit - left

    return Part(walk, f"{kernel.name}_{rule.name}_{track_best:d}")
