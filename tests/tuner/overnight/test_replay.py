"""Stored runs come back exactly as the search first saw them."""

import random

import pytest

from tuner.runs import Measure, Outcome, Request, Status
from tuner.search.budget import Budget
from tuner.search.records import RaceResult, Plan, as_row
from tuner.store.writer import Writer
from tuner.study.replay import ended_races


@pytest.mark.parametrize("unit", ["runs", "steps", "cpu", "wall"])
@pytest.mark.parametrize("measure", [Measure("steps", 90), Measure("time", 9, "seconds"), Measure("quality", 90)])
def test_rows_and_prices_are_those_of_the_search(tmp_path, unit, measure):
    rng, budget, runs = random.Random(1), Budget(1, unit, measure), {}
    for seed in range(200):
        cost, seconds, steps, wall = (rng.choice([0, 1e-6, 1, 50]) * rng.random() for _ in range(4))
        outcome = Outcome(rng.choice(list(Status)), cost, seconds, steps, rng.choice(["", "sat", "unsat"]), "", wall)
        runs[Request(1, rng.randrange(9), rng.randrange(9), seed, 90.0)] = outcome
    with Writer(tmp_path / "study.db") as store:
        store.add_plan(plan := Plan(1, (), (), 1.0), [], None)
        for request, outcome in runs.items():
            store.add_run(request, outcome)
        store.end_race(plan, RaceResult(1, (), (), 0, 0), counted := list(runs)[:150])
        ((_, table),) = ended_races(store, budget)
    assert table.tolist() == [as_row(request, runs[request], budget.price(runs[request])) for request in counted]
