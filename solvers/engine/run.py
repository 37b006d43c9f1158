"""The state of one run, as compiled code sees it."""

from solvers.native.bits import high, opaque, random_bits
from solvers.native.parts import inline
from solvers.native.records import F64, I32, I64, U8, U32, Record, record

CERTAIN = 1 << 32
"""A probability is kept as a threshold for 32 random bits; this is 1."""


@record
class Run(Record):
    """Variables count from 1. Literal `2v` is the variable v, and `2v + 1` its negation."""

    # The formula as read, against which models are verified.
    read_clauses: int
    read_literals: I32
    read_offsets: I64

    # The formula without tautologies and repeated literals. Runs share these arrays and never write to them.
    variables: int
    clauses: int
    longest: int
    clause_starts: U32
    literals: U32
    occurrence_starts: U32  # by literal
    occurrences: U32  # the clauses of each literal, ascending

    # The assignment, and a list that holds each unsatisfied clause once, among some that were satisfied since.
    truth: U8  # by literal
    pending: U32
    pending_count: int
    is_pending: U8
    draws: int  # the position in the random stream
    unsatisfied: int  # exact at the start of a try, and later only in a run that tracks its best
    fewest: int

    # The kernel. Each describes the fields that it uses.
    load: int
    walk: int
    stride: int
    tally: U32
    links: U32
    link_starts: U32
    masks: I64
    planes: I64
    cells: U8
    make_counts: I32
    true_counts: I32
    changed: I64

    # The pick rule.
    break_weights: F64
    make_weights: F64
    sums: F64
    probes: I64
    order: I64
    resume_at: I64
    free_noise: int
    noise: int

    # Tries.
    start: int
    start_state: int
    tries: int  # that have failed
    max_tries: int
    interval: int  # flips
    luby: int
    flips_left: int  # in this try; 0 between tries

    # Accounts.
    flips: int
    steps: int
    owed: int  # steps to be counted before the next piece of work is done
    restart_charge: int


@inline
def draw(run: Run) -> int:
    """64 random bits."""
    run.draws += 1
    return random_bits(run.draws - 1)


@inline
def draw_below(run: Run, bound: int) -> int:
    return high(draw(run)) * bound >> 32


@inline
def assign(run: Run, variable: int, value: int) -> None:
    run.truth[2 * variable] = value
    run.truth[2 * variable + 1] = value ^ 1


@inline
def is_unsatisfied(run: Run, clause: int) -> bool:
    true = 0
    at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
    while at < end:
        true |= run.truth[run.literals[at]]
        at = opaque(at + 1)
    return true == 0


@inline
def enlist(run: Run, count: int, clause: int, wanted: int) -> int:
    """Append `clause` to the pending list if `wanted` is 1 and it is not there, without a branch. Returns the count."""
    present = run.is_pending[clause]
    run.pending[count] = clause
    run.is_pending[clause] = present | wanted
    return count + (wanted & ~present)


@inline
def list_afresh(run: Run, count: int, clause: int, unsatisfied: int) -> int:
    """Like `enlist`, for a kernel that goes through all clauses at the start of a try."""
    run.pending[count] = clause
    run.is_pending[clause] = unsatisfied
    return count + unsatisfied
