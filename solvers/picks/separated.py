"""WalkSAT/SKC by separated non-caching (Liu, Algorithm 3): look for a zero break first, and count only if none."""

from solvers.engine.axes import Kernel, Picker, PickRule
from solvers.engine.run import Run
from solvers.kernels.counts import KERNEL, clauses_with
from solvers.native.bits import choose, high, low, opaque, random_bits, scramble
from solvers.native.parts import inline


@inline
def _pick(run: Run, first: int, end: int, bits: int) -> tuple[int, int]:
    order, starts, length = run.order, run.occurrence_starts, end - first
    shuffle = random_bits(bits)
    for at in range(length):
        shuffle = scramble(shuffle)
        other = high(shuffle) * (opaque(at) + 1) >> 32
        order[at] = order[other]
        order[other] = run.literals[first + at]

    for place in range(length):
        true = order[place] ^ 1
        at, last = starts[true], starts[true + 1]
        while at < last and run.true_counts[run.occurrences[at]] != 1:
            at = opaque(at + 1)
        if at == last:
            return true ^ 1, 0
        run.resume_at[place] = at + 1

    # The order is random, so its first literal is a random one, and its first least break is a fair tie-break.
    best = order[0]
    if low(bits) >= run.noise:
        least = 1 << 62
        for place in range(length):
            further = clauses_with(run, 1, run.resume_at[place], starts[(order[place] ^ 1) + 1])
            best = choose(further < least, order[place], best)
            least = min(further, least)
    return best, 0


def _build(kernel: Kernel) -> Picker:
    return _pick


SEPARATED = PickRule("separated", _build, kernel=KERNEL)
