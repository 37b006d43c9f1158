"""A population of assignments, 64 individuals a word, and the genetic operators on it.

`genes[block * rows + v]` holds variable v of individuals `64 * block` to `64 * block + 63`, where `rows` is the number
of variables plus 1. Bits past the last individual are ignored.
"""

from solvers.engine.run import CERTAIN, Run, draw, draw_below
from solvers.native.bits import high, opaque
from solvers.native.parts import inline
from solvers.native.records import F64, I64, U8, Record, record


@record
class Evolution(Record):
    # Settings; the catalog explains them.
    pad: float
    nad: float
    strict: int
    population: int
    ga_generations: int
    crossover: float
    mutation: float
    ants: int
    generations: int
    alpha: float
    beta: float
    rho: float
    q: float
    counts_satisfied: int
    tau_min: float
    tau_max: float
    ga_charge: int
    colony_charge: int

    stage: int  # the pieces of work begun in this try
    size: int  # individuals in `genes`
    genes: I64
    spare: I64  # the parents during selection
    marks: I64  # by variable, scratch
    planes: I64  # scratch
    unsatisfied: I64  # by individual
    parents: I64  # by individual
    best: U8  # by variable: the best individual of the GA, and then of the colony
    best_unsatisfied: int
    pheromone: F64  # by literal


@inline
def blocks(state: Evolution) -> int:
    return state.size + 63 >> 6


@inline
def gene(state: Evolution, run: Run, individual: int, variable: int) -> int:
    return state.genes[(individual >> 6) * (run.variables + 1) + variable] >> (individual & 63) & 1


@inline
def _falsifiers(state: Evolution, run: Run, base: int, clause: int) -> int:
    """A bit for each individual of a block that leaves the clause unsatisfied."""
    if clause >= run.clauses:
        return 0
    true = 0
    at, end = run.clause_starts[clause], run.clause_starts[clause + 1]
    while at < end:
        literal = run.literals[at]
        true |= state.genes[base + (literal >> 1)] ^ -(literal & 1)
        at = opaque(at + 1)
    return ~true


@inline
def evaluate(state: Evolution, run: Run) -> int:
    """Count each individual's unsatisfied clauses. Returns the fittest individual.

    The 64 counters of a block are bit-sliced: `planes[i]` holds bit i of each. Eight clauses at a time go into the
    three lowest planes, which they can overflow only once. No branch depends on the genes.
    """
    planes, depth, fittest = state.planes, 1, 0
    while run.clauses >> depth:
        depth += 1
    for block in range(blocks(state)):
        base = block * (run.variables + 1)
        for plane in range(depth + 3):
            planes[plane] = 0
        ones = twos = fours = 0
        for first in range(0, run.clauses, 8):
            carry = 0
            for pair in range(4):
                a = _falsifiers(state, run, base, first + 2 * opaque(pair))
                b = _falsifiers(state, run, base, first + 2 * pair + 1)
                two = (a & b) | (ones & (a ^ b))
                ones ^= a ^ b
                four = twos & two
                twos ^= two
                carry |= fours & four
                fours ^= four
            plane = 3
            while plane < depth:
                planes[plane], carry = planes[plane] ^ carry, planes[plane] & carry
                plane = opaque(plane + 1)
        planes[0], planes[1], planes[2] = ones, twos, fours
        for individual in range(64 * block, min(64 * block + 64, state.size)):
            count = 0
            for plane in range(depth):
                count |= (planes[opaque(plane)] >> (individual & 63) & 1) << plane
            state.unsatisfied[individual] = count
            if count < state.unsatisfied[fittest]:
                fittest = individual
    return fittest


@inline
def keep_if_best(state: Evolution, run: Run, individual: int) -> None:
    if state.unsatisfied[individual] < state.best_unsatisfied:
        state.best_unsatisfied = state.unsatisfied[individual]
        run.fewest = min(run.fewest, state.best_unsatisfied)
        for variable in range(1, run.variables + 1):
            state.best[variable] = gene(state, run, individual, variable)


@inline
def select(state: Evolution, run: Run) -> None:
    """Fill each place with the fitter of two random individuals."""
    rows, parents = run.variables + 1, state.parents
    for child in range(state.size):
        one, other = draw_below(run, state.size), draw_below(run, state.size)
        parents[child] = one if state.unsatisfied[one] <= state.unsatisfied[other] else other
    for at in range(blocks(state) * rows):
        state.spare[at] = state.genes[at]
        state.genes[at] = 0
    for child in range(state.size):
        source, target = (parents[child] >> 6) * rows, (child >> 6) * rows
        from_bit, to_bit = parents[child] & 63, child & 63
        for variable in range(rows):
            state.genes[target + variable] |= (state.spare[source + variable] >> from_bit & 1) << to_bit


@inline
def cross(state: Evolution, run: Run) -> None:
    """One-point crossover of individuals 2i and 2i + 1, for 32 pairs at a time."""
    rows, cuts = run.variables + 1, state.marks
    if run.variables < 2:
        return
    for block in range(blocks(state)):
        for pair in range(min(64, state.size - 64 * block) >> 1):
            if high(draw(run)) < state.crossover * CERTAIN:
                cuts[2 + draw_below(run, run.variables - 1)] |= 1 << 2 * pair
        crossing = 0
        for variable in range(2, rows):
            crossing |= cuts[variable]
            cuts[variable] = 0
            word = state.genes[block * rows + variable]
            differ = (word ^ word >> 1) & crossing
            state.genes[block * rows + variable] = word ^ differ ^ differ << 1


@inline
def mutate(state: Evolution, run: Run) -> None:
    """Flip `mutation` genes for each individual on average, at random places in the whole population."""
    flips = int(state.mutation * state.size + high(draw(run)) / CERTAIN) if run.variables else 0
    for _ in range(flips):
        individual, variable = draw_below(run, state.size), 1 + draw_below(run, run.variables)
        state.genes[(individual >> 6) * (run.variables + 1) + variable] ^= 1 << (individual & 63)
