"""The start of Fu's WalkSATga (Algorithms 1, 3 and 4): a GA seeded by allocation, then an ant colony."""

from collections.abc import Mapping
from typing import Any

from solvers.engine import charges
from solvers.engine.axes import Start
from solvers.engine.layout import Layout
from solvers.engine.run import Run, assign, draw
from solvers.native.parts import Part, inline
from solvers.starts.allocation import FREE, allocated
from solvers.starts.colony import lay_first_pheromone, send_ants, update_pheromone
from solvers.starts.population import Evolution, blocks, cross, evaluate, keep_if_best, mutate, select

_MOST_LITERAL_VISITS = 1 << 21
"""Bounds the words evaluated in one generation, and with them its memory and the wait for a time limit."""

_SHARED = (
    "pad",
    "nad",
    "ga_generations",
    "crossover",
    "mutation",
    "generations",
    "alpha",
    "beta",
    "rho",
    "q",
    "tau_min",
    "tau_max",
)


@inline
def _seed(state: Evolution, run: Run) -> None:
    for variable in range(1, run.variables + 1):
        value = allocated(run, variable, state.pad, state.nad, state.strict)
        for block in range(blocks(state)):
            state.genes[block * (run.variables + 1) + variable] = draw(run) if value == FREE else -value


@inline
def _restore_best(state: Evolution, run: Run) -> None:
    """Elitism: individual 0 is the best so far."""
    for variable in range(1, run.variables + 1):
        state.genes[variable] = state.genes[variable] & ~1 | state.best[variable]


@inline
def _judge(state: Evolution, run: Run) -> int:
    fittest = evaluate(state, run)
    keep_if_best(state, run, fittest)
    return fittest


@Part
def _evolve(state: Evolution, run: Run) -> int:
    """Stage 0 does nothing, 1 seeds the GA, and each later one is a generation of the GA and then of the colony."""
    stage, last_of_ga = state.stage, 1 + state.ga_generations
    state.stage += 1
    if stage == 0:
        return state.ga_charge
    if stage == 1:
        state.size, state.best_unsatisfied = state.population, run.clauses + 1
        _seed(state, run)
    elif stage <= last_of_ga:
        select(state, run)
    else:
        if stage == last_of_ga + 1:
            lay_first_pheromone(state, run)
            state.size, state.best_unsatisfied = state.ants, run.clauses + 1
        send_ants(state, run)
        _judge(state, run)
    if stage > 1 and state.best_unsatisfied:
        cross(state, run)
        mutate(state, run)
        if stage <= last_of_ga:
            _restore_best(state, run)
    fittest = _judge(state, run)
    if stage > last_of_ga:
        update_pheromone(state, run, fittest)

    if state.best_unsatisfied and stage < last_of_ga + state.generations:
        return state.ga_charge if stage < last_of_ga else state.colony_charge
    for variable in range(1, run.variables + 1):
        assign(run, variable, state.best[variable])
    state.stage = 0
    return 0


def evolution(layout: Layout, p: Mapping[str, Any]) -> Start:
    rows = layout.variables + 1
    most = 64 * max(1, _MOST_LITERAL_VISITS // (layout.size + 8 * rows))
    population, ants = min(p["population"], most), min(max(2, round(p["ants"] * layout.variables)), most)
    state = Evolution(
        **{name: p[name] for name in _SHARED},
        strict=p["bounds"] == "strict",
        counts_satisfied=p["fitness"] == "satisfied",
        population=population,
        ants=ants,
        ga_charge=charges.ga_generation(layout, population, p["mutation"]),
        colony_charge=charges.colony_generation(layout, ants, p["mutation"]),
    )
    size = max(population, ants)
    state.allocate(
        genes=(size + 63) // 64 * rows,
        spare=(population + 63) // 64 * rows,
        marks=rows,
        planes=64,
        unsatisfied=size,
        parents=population,
        best=rows,
        pheromone=2 * rows,
    )
    return Start(_evolve, state)
