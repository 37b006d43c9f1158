"""Every kernel against a recount, and against each other."""

import functools
import random

import numpy as np
import pytest

from solvers import Formula, kernels
from solvers.engine.layout import layout_of
from solvers.engine.run import Run
from solvers.generators import uniform
from solvers.kernels import counts, pairs, planes, slots, sums
from solvers.native.parts import Part
from solvers.search import Search

FOR_3SAT = [slots.KERNEL, pairs.kernel(huge=False), pairs.kernel(huge=True)]
FOR_ANY = [
    counts.KERNEL,
    planes.kernel(True),
    sums.kernel(16, 8, True, False),
    sums.kernel(32, 4, True, True),
    sums.kernel(64, 4, True, False),
]


def mixed(seed, variables, clauses, longest=7):
    """With units, repeated literals, tautologies and unused variables."""
    rng = random.Random(seed)
    lengths = [rng.randint(1, longest) for _ in range(clauses)]
    rows = [[rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(length)] for length in lengths]
    return Formula.from_clauses(rows, variables + 2)


def formulas_for(kernel):
    yield from (uniform(variables, 9 * variables, 3, seed) for seed, variables in enumerate((9, 40, 130)))
    if kernel is slots.KERNEL:
        yield uniform(4700, slots.MOST_CLAUSES, 3, seed=1)
    if kernel.width == 0:
        yield from (mixed(0, 5, 60), mixed(1, 40, 500), mixed(2, 300, 5000))
    if kernel.name.startswith(("sums", "counts")):
        yield mixed(3, 200, 700, longest=40)


@functools.cache
def reader(kernel):
    probe, breaks, makes = kernel.probe, kernel.breaks, kernel.makes

    def read(run: Run, literal: int) -> int:
        return breaks(probe(run, literal)) << 32 | makes(run, literal)

    return Part(read, kernel.name)


def recount(formula, values):
    breaks, makes, unsatisfied = [0] * formula.variables, [0] * formula.variables, 0
    for clause in map(set, formula):
        true = [literal for literal in clause if values[abs(literal) - 1] == (literal > 0)]
        if len(true) == 1 and -true[0] not in clause:
            breaks[abs(true[0]) - 1] += 1
        if not true:
            unsatisfied += 1
            for literal in clause:
                makes[abs(literal) - 1] += 1
    return breaks, makes, unsatisfied


@pytest.mark.parametrize("kernel", FOR_3SAT + FOR_ANY, ids=lambda kernel: kernel.name)
def test_breaks_makes_and_the_unsatisfied_count_match_a_recount(kernel, recipe_of):
    for formula in formulas_for(kernel):
        recipe = recipe_of(formula, "walksat-textbook", max_flips=900)
        search = Search(formula, recipe, 1, True, kernel)
        run = search._run
        for steps in (0, 1, 50, 800, 6000):
            search.advance(steps)
            while run.owed:
                search.advance(run.steps + run.owed)
            values = run.view("truth", 2 * formula.variables + 2)[2::2].tolist()
            read = [reader(kernel)(run, 2 * variable + value) for variable, value in enumerate(values, 1)]
            found = [both >> 32 for both in read], [both & 0xFFFFFFFF for both in read], run.unsatisfied
            assert found == recount(formula, values)


@pytest.mark.parametrize("kernel", FOR_3SAT + FOR_ANY[1:], ids=lambda kernel: kernel.name)
def test_all_kernels_take_the_same_walk(kernel, recipe_of):
    long_pending_list = uniform(12_000, 60_000, 3, seed=1)
    for formula in [
        *formulas_for(kernel),
        *[long_pending_list] * (not kernel.name.startswith(("planes", "slots", "sums16"))),
    ]:
        ends = []
        for each in (kernel, counts.KERNEL):
            search = Search(formula, recipe_of(formula, "walksat-textbook", max_flips=4000), 7, True, each)
            answer = search.advance(10_000)
            truth = search._run.view("truth", 2 * formula.variables + 2).tobytes()
            ends.append((answer.flips, answer.unsatisfied, search._run.draws, truth))
        assert ends[0] == ends[1]


@pytest.mark.parametrize("kernel", [slots.KERNEL, sums.kernel(16, 4, False, False), planes.kernel(False)])
def test_a_seed_gives_the_same_run_on_every_machine(kernel, recipe_of):
    """Stored studies rely on these counts, so a change to them is a change of format."""
    formula = uniform(100, 400, 3, seed=3)
    assert [
        Search(formula, recipe_of(formula, "probsat"), seed, False, kernel).advance().flips for seed in range(3)
    ] == [710, 2611, 811]


@pytest.mark.parametrize(
    ("shape", "name"),
    [
        ((250, 1065, 3), "slots"),
        ((4700, 20_000, 3), "slots"),
        ((4700, 20_001, 3), "pairs"),
        ((10_000, 42_000, 3), "pairs"),
        ((20_000, 84_000, 3), "pairs_huge"),
        ((500, 10_000, 5), "sums16_8"),
        ((20_000, 50_000, 4), "sums32_4_ahead"),
        ((30, 2600, 7), "planes"),
        ((30, 2600, 8), "sums16_8"),
    ],
)
def test_the_kernel_is_chosen_by_shape(shape, name, monkeypatch):
    monkeypatch.setattr(kernels, "popcount_cost", lambda: 1)
    assert kernels.fastest(layout_of(uniform(*shape, seed=1)), with_make=False).name == name


def test_a_frequent_literal_rules_out_the_kernels_for_3sat():
    def with_degree(degree):
        formula = Formula.from_clauses([[1, 2 * at + 2, 2 * at + 3] for at in range(degree)])
        return kernels.candidates(layout_of(formula), with_make=False)

    assert "slots" in with_degree(32)
    assert not {"slots", "pairs"} & set(with_degree(33))


def test_words_are_wide_enough_for_long_clauses():
    assert sums.word_bits(layout_of(Formula.from_clauses([np.arange(1, 201)]))) == 32
    assert sums.word_bits(layout_of(Formula.from_clauses([np.arange(1, 50_001)]))) == 64
