"""Fu's ant colony (section 5.1). The numbers are those of the paper's equations."""

import math

from solvers.engine.run import Run, draw
from solvers.native.parts import inline
from solvers.starts.allocation import degree
from solvers.starts.population import Evolution, blocks, gene

_PRECISION = 12
"""Bits in an ant's probabilities. So few also hide the last-bit differences between maths libraries."""


@inline
def _fitness(state: Evolution, run: Run, unsatisfied: int) -> int:
    return max(1, run.clauses - unsatisfied if state.counts_satisfied else unsatisfied)


@inline
def _limited(state: Evolution, pheromone: float) -> float:
    return min(max(pheromone, state.tau_min), state.tau_max)


@inline
def lay_first_pheromone(state: Evolution, run: Run) -> None:
    """5-3 and 5-4, from the GA's best individual."""
    f, m = _fitness(state, run, state.best_unsatisfied), run.clauses
    for variable in range(1, run.variables + 1):
        taken = 2 * variable + 1 - state.best[variable]
        state.pheromone[taken] = _limited(state, (m - f) / f)
        state.pheromone[taken ^ 1] = _limited(state, f / m)


@inline
def update_pheromone(state: Evolution, run: Run, ant: int) -> None:
    """5-5 and 5-6."""
    laid, left = state.q / _fitness(state, run, state.unsatisfied[ant]), 1 - state.rho
    for variable in range(1, run.variables + 1):
        taken = 2 * variable + 1 - gene(state, run, ant, variable)
        state.pheromone[taken] = _limited(state, state.pheromone[taken] * left + laid)
        state.pheromone[taken ^ 1] = _limited(state, state.pheromone[taken ^ 1] * left)


@inline
def chance_of_true(state: Evolution, run: Run, variable: int) -> float:
    """5-1 with 5-7, written as odds so that no power overflows."""
    positive, negative = degree(run, 2 * variable), degree(run, 2 * variable + 1)
    log_odds = state.alpha * math.log(state.pheromone[2 * variable] / state.pheromone[2 * variable + 1])
    if state.beta > 0 and positive != negative:
        if positive == 0 or negative == 0:
            return 1.0 if positive else 0.0
        log_odds += state.beta * math.log(positive / negative)
    return 1 / (1 + math.exp(-log_odds))


@inline
def send_ants(state: Evolution, run: Run) -> None:
    """The roulette, for 64 ants at once.

    Going up the binary digits of a probability, a 1 ORs in a random word and a 0 ANDs one in. Each step halves the
    distance to its digit, so every bit ends up set with that probability.
    """
    rows = run.variables + 1
    for variable in range(1, rows):
        chance = int(chance_of_true(state, run, variable) * (1 << _PRECISION) + 0.5)
        for block in range(blocks(state)):
            word = 0
            for digit in range(_PRECISION):
                bits, one = draw(run), -(chance >> digit & 1)
                word = (word & bits) | (one & (word | bits))
            state.genes[block * rows + variable] = word | -(chance >> _PRECISION)
