import random
from collections import Counter
from itertools import pairwise

import pytest

from tuner.costs import Steps
from tuner.runs import Outcome, Status
from tuner.validation.trials import PairedRuns

COST = Steps(1e9)


def run_all(runs, mean, swap=lambda request: False):
    """Returns the requests, in order."""
    requests = []
    while request := runs.ask():
        rng = random.Random(f"{request.configuration ^ swap(request)} {request[2:4]}")
        steps = mean(request.instance) * rng.expovariate(1)
        runs.tell(request, Outcome(Status(steps > request.cap), min(steps, request.cap), 0.0))
        requests.append(request)
    return requests


def paired(instances, rounds, **options):
    return PairedRuns([1, 0], instances, COST, rounds=rounds, seed=3, **options)


@pytest.mark.parametrize(("instances", "rounds"), [(1, 3000), (7, 5), (500, 2)])
def test_without_a_price_all_instances_get_the_same_fresh_blocks(instances, rounds):
    runs = paired(instances, rounds)
    requests = run_all(runs, lambda instance: 10 ** (instance % 5))
    assert Counter(runs.trials.instances) == dict.fromkeys(range(instances), rounds)
    assert sorted(runs.trials.instances[:instances]) == list(range(instances))
    assert len(set(requests)) == len(requests)
    assert all(2**30 <= request.seed < 2**31 and request.cap == COST.cutoff for request in requests)


def test_chance_decides_who_runs_first():
    firsts = [request.configuration for request in run_all(paired(1, 2000), lambda instance: 5)[::2]]
    assert 900 < sum(firsts) < 1100
    assert 900 < sum(a == b for a, b in pairwise(firsts)) < 1100


@pytest.mark.parametrize(("price", "least", "most"), [(lambda outcome: 1.0, 15, 40), (lambda o: o.cost, 5, 13)])
def test_hard_instances_get_more_runs_and_easy_ones_keep_some(price, least, most):
    runs = paired(20, 100, price=price)
    run_all(runs, lambda instance: 1e5 if instance < 2 else 1e2)
    counts = Counter(runs.trials.instances)
    easy = sum(counts[instance] for instance in range(2, 20)) / 18
    assert least < (counts[0] + counts[1]) / 2 / easy < most
    assert min(counts.values()) >= 30


def test_the_choice_of_runs_does_not_see_who_is_ahead():
    plain, swapped = (paired(10, 20, price=lambda outcome: outcome.cost) for _ in range(2))
    run_all(plain, lambda instance: 3**instance)
    run_all(swapped, lambda instance: 3**instance, swap=lambda request: request.seed % 3 == 0)
    assert plain.trials.instances == swapped.trials.instances
    assert plain.trials.outcomes != swapped.trials.outcomes


@pytest.mark.parametrize("price", [None, lambda outcome: 1.0])
def test_an_instance_that_nobody_solves_is_run_twice(price):
    runs = paired(5, 30, price=price)
    run_all(runs, lambda instance: 1e30 if instance == 2 else 10)
    assert runs.trials.instances.count(2) == 2
    assert len(runs.trials.instances) >= 4 * 30


def test_the_first_round_is_always_completed():
    runs = paired(30, 5, enough=lambda blocks, price: True)
    run_all(runs, lambda instance: 10)
    assert sorted(runs.trials.instances) == list(range(30))
