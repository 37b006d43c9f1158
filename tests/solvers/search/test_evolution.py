"""The GA's operators and the ant colony's equations, one at a time."""

import numpy as np
import pytest

from solvers import Formula, Solver
from solvers.engine.run import Run
from solvers.generators import planted, uniform
from solvers.native.parts import Part
from solvers.search import Search
from solvers.starts.colony import lay_first_pheromone, send_ants, update_pheromone
from solvers.starts.population import Evolution, cross, evaluate, mutate, select

EVALUATE, SELECT, CROSS, MUTATE, LAY, UPDATE, SEND = range(7)


@Part
def _apply(state: Evolution, run: Run) -> int:
    if state.stage == EVALUATE:
        return evaluate(state, run)
    if state.stage == SELECT:
        select(state, run)
    elif state.stage == CROSS:
        cross(state, run)
    elif state.stage == MUTATE:
        mutate(state, run)
    elif state.stage == LAY:
        lay_first_pheromone(state, run)
    elif state.stage == UPDATE:
        update_pheromone(state, run, 0)
    else:
        send_ants(state, run)
    return 0


@pytest.fixture
def population(recipe_of):
    class Population:
        def __init__(self, formula, individuals, **params):
            size, self.variables = individuals.shape
            recipe = recipe_of(formula, "walksat-ga", population=size, **params)
            self.search, self.state = Search(formula, recipe, 1, False), recipe.start.state
            self.state.size, blocks = size, (size + 63) // 64
            self.genes = self.state.view("genes", blocks * (self.variables + 1)).reshape(blocks, -1)
            padded = np.zeros((blocks * 64, self.variables), np.uint8)
            padded[:size] = individuals
            by_word = padded.reshape(blocks, 64, -1).transpose(0, 2, 1)
            self.genes[:, 1:] = np.ascontiguousarray(np.packbits(by_word, axis=2, bitorder="little")).view(np.int64)[
                ..., 0
            ]

        def apply(self, operator):
            self.state.stage = operator
            return _apply(self.state, self.search._run)

        def individuals(self):
            bits = self.genes[:, None, 1:] >> np.arange(64)[:, None] & 1
            return bits.reshape(-1, self.variables)[: self.state.size]

        def pheromone(self):
            return self.state.view("pheromone", 2 * self.variables + 2)[2:].tolist()

    return Population


def coins(size, variables):
    return np.random.default_rng(size).integers(0, 2, (size, variables))


def unsatisfied(formula, individuals):
    return sum(
        np.all([individuals[:, abs(x) - 1] != (x > 0) for x in clause], axis=0).astype(int) for clause in formula
    )


@pytest.mark.parametrize(("size", "clauses", "k"), [(2, 1, 3), (64, 7, 1), (65, 8, 1), (150, 1003, 3), (70, 1024, 1)])
def test_evaluation_matches_a_recount(population, size, clauses, k):
    formula, individuals = uniform(30, clauses, k, seed=size), coins(size, 30)
    group = population(formula, individuals)
    fittest = group.apply(EVALUATE)
    expected = unsatisfied(formula, individuals)
    assert group.state.view("unsatisfied", size).tolist() == expected.tolist()
    assert fittest == expected.argmin()


def test_evaluation_counts_up_to_every_clause(population):
    group = population(Formula.from_clauses([[1]] * 64), np.array([[0], [1]]))
    group.apply(EVALUATE)
    assert group.state.view("unsatisfied", 2).tolist() == [64, 0]


def test_selection_is_a_tournament_of_two(population):
    individuals = np.repeat([[1, 0, 1], [0, 1, 1]], 2000, axis=0)
    group = population(Formula.from_clauses([[1]], 3), individuals)
    group.apply(EVALUATE)
    group.apply(SELECT)
    assert {tuple(child) for child in group.individuals()} == {(1, 0, 1), (0, 1, 1)}
    assert group.individuals()[:, 0].mean() == pytest.approx(0.75, abs=0.025)


def test_crossover_swaps_the_tails_of_neighbours(population):
    group = population(uniform(5, 9, 3, seed=1), np.tile([[0] * 5, [1] * 5], (2000, 1)), crossover=0.8)
    group.apply(CROSS)
    first, second = group.individuals()[0::2], group.individuals()[1::2]
    assert (first + second == 1).all()
    assert (np.diff(first) >= 0).all()
    assert np.bincount(first.sum(axis=1), minlength=6) / 2000 == pytest.approx([0.2] * 5 + [0], abs=0.03)


def test_mutation_flips_the_stated_number_of_genes(population):
    group = population(uniform(200, 9, 3, seed=1), np.zeros((1000, 200)), mutation=2.5)
    group.apply(MUTATE)
    assert group.individuals().sum(axis=1).mean() == pytest.approx(2.5, abs=0.06)
    assert group.individuals().any(axis=0).all()


# Ten clauses; the assignment (true, false) leaves two unsatisfied, and (false, false) five.
WORKED = Formula.from_clauses([[1]] * 4 + [[-1]] + [[-2]] * 4 + [[2]])


@pytest.mark.parametrize(
    ("params", "first", "updated"),
    [
        ({"fitness": "unsatisfied"}, [4, 0.2, 0.2, 4], [1.6, 1.08, 0.08, 2.6]),
        ({"fitness": "satisfied"}, [0.25, 0.8, 0.8, 0.25], [0.1, 1.32, 0.32, 1.1]),
        ({"tau_min": 0.5, "tau_max": 1.5}, [1.5, 0.5, 0.5, 1.5], [0.6, 1.2, 0.5, 1.5]),
    ],
)
def test_pheromone_equations(population, params, first, updated):
    """5-3 to 5-6 with rho = 0.6 and q = 5, for the literals 1, -1, 2, -2."""
    group = population(WORKED, np.zeros((2, 2)), **params)
    group.state.view("best", 3)[1:], group.state.best_unsatisfied = [1, 0], 2
    group.apply(LAY)
    assert group.pheromone() == pytest.approx(first)
    group.apply(EVALUATE)
    group.apply(UPDATE)
    assert group.pheromone() == pytest.approx(updated)


@pytest.mark.parametrize(("alpha", "beta"), [(2, 1), (0.5, 0), (1, 3), (20, 20)])
def test_ants_follow_the_transition_probability(population, alpha, beta):
    """5-1 and 5-7. Variable 3 has only one sign, and variable 4 does not occur."""
    group = population(Formula.from_clauses([*WORKED, [3]], 4), np.zeros((30_000, 4)), alpha=alpha, beta=beta)
    pheromone = np.array([1, 3, 2, 1.5, 1, 2, 2, 1])
    group.state.view("pheromone", 10)[2:] = pheromone
    group.apply(SEND)
    weight = pheromone**alpha * np.array([0.8, 0.2, 0.2, 0.8, 1, 0, 0.5, 0.5]) ** beta
    assert group.individuals().mean(axis=0) == pytest.approx(weight[0::2] / (weight[0::2] + weight[1::2]), abs=0.01)


def test_evolution_gives_a_better_start_than_allocation():
    formula = uniform(100, 600, 3, seed=1)

    def start_quality(name, seed):
        search = Solver(name).start(formula, seed, track_best=True)
        search.advance(0)
        while not search._run.flips_left:
            search.advance(search._run.steps + search._run.owed)
        return search._run.unsatisfied

    assert max(start_quality("walksat-ga", seed) for seed in range(5)) < min(
        start_quality("walksat-vav", seed) for seed in range(5)
    )


def test_a_model_found_by_evolution_ends_the_run_but_is_paid_for():
    formula = planted(12, 30, [1, 1, 1], seed=1)
    answer = Solver("walksat-ga").solve(formula, seed=1)
    assert (answer.status, answer.flips) == ("SATISFIABLE", 0)
    assert Solver("walksat-ga").solve(formula, seed=1, steps=answer.steps - 1).status == "UNKNOWN"
