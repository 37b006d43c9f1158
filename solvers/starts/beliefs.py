"""Starts that learn from failed tries: Beta-WalkSAT, and the two variants that its section 5 compares it with.

Each counts for every variable how many of some tries speak for true. With a of b tries, the variable starts true with
probability (prior + a) / (2 prior + b). That is exactly the chance of drawing p from Beta(prior + a, prior + b - a) and
then true with probability p, so no Beta variate is needed.
"""

from solvers.engine.axes import Start
from solvers.engine.layout import Layout
from solvers.engine.run import CERTAIN, Run, assign, draw, is_unsatisfied
from solvers.native.bits import high
from solvers.native.parts import Part, inline
from solvers.native.records import I64, Record, record


@record
class Beliefs(Record):
    prior: float
    against: int
    counted: int
    votes: I64  # by variable: the counted tries that speak for true
    places: int  # for the best tries
    kept: I64  # by variable: bit i is its value in the try at place i
    scores: I64  # by place: the clauses that the try left unsatisfied


@inline
def _sample(state: Beliefs, run: Run) -> None:
    scale = CERTAIN / (2 * state.prior + state.counted)
    for variable in range(1, run.variables + 1):
        assign(run, variable, high(draw(run)) < (state.prior + state.votes[variable]) * scale)


@Part
def _from_all(state: Beliefs, run: Run) -> int:
    if run.tries:
        state.counted += 1
        for variable in range(1, run.variables + 1):
            state.votes[variable] += run.truth[2 * variable] ^ state.against
    _sample(state, run)
    return 0


@inline
def _place_for(state: Beliefs, score: int) -> int:
    """An empty place, else that of the worst try if this one is no worse, else -1."""
    if state.counted < state.places:
        state.counted += 1
        return state.counted - 1
    worst = 0
    for place in range(state.places):
        if state.scores[place] > state.scores[worst]:
            worst = place
    return worst if score <= state.scores[worst] else -1


@Part
def _from_best(state: Beliefs, run: Run) -> int:
    if run.tries:
        score = 0
        for at in range(run.pending_count):
            score += is_unsatisfied(run, run.pending[at])
        place = _place_for(state, score)
        if place >= 0:
            state.scores[place] = score
            for variable in range(1, run.variables + 1):
                value, replaced = run.truth[2 * variable], state.kept[variable] >> place & 1
                state.votes[variable] += value - replaced
                state.kept[variable] ^= (value ^ replaced) << place
    _sample(state, run)
    return 0


def from_all_tries(layout: Layout, prior: float, against: bool) -> Start:
    state = Beliefs(prior=prior, against=against)
    state.allocate(votes=layout.variables + 1)
    return Start(_from_all, state)


def from_best_tries(layout: Layout, prior: float, best: int) -> Start:
    state = Beliefs(prior=prior, places=best)
    state.allocate(votes=layout.variables + 1, kept=layout.variables + 1, scores=best)
    return Start(_from_best, state)
