import numpy as np
import pytest

from tuner.runs import Measure, Outcome, Status
from tuner.validation.verdict import Estimates
from tuner.validation.trials import Trials

STEPS = Measure("steps", 1e6)


def trials_of(instances, costs, cutoff=1e6):
    rows = [
        [Outcome(Status(cost > cutoff), min(cost, cutoff), 0.0) for cost in row] for row in np.asarray(costs).tolist()
    ]
    return Trials([1, 0], list(instances), rows)


def simulated(rng, instances, rounds, speedup=1.0):
    """Exponential runs on instances whose hardness spans orders of magnitude, some beyond the cutoff."""
    blocks = np.tile(np.arange(instances), rounds)
    means = rng.lognormal(10, 1.6, instances)[blocks, None] / [speedup, 1]
    return Estimates(trials_of(blocks, rng.exponential(means)), STEPS).compare(0, 1)


@pytest.mark.parametrize(("instances", "rounds"), [(50, 1), (50, 10), (10, 4), (3, 20)])
def test_equal_configurations_are_called_the_same_about_95_times_in_100(instances, rounds):
    rng = np.random.default_rng(instances + rounds)
    same = np.mean([simulated(rng, instances, rounds).verdict == "same" for _ in range(400)])
    assert 0.925 <= same <= 0.99


def test_twice_the_speed_is_seen_in_either_direction():
    rng = np.random.default_rng(0)
    assert np.mean([simulated(rng, 50, 30, 2).verdict == "better" for _ in range(30)]) > 0.9
    assert np.mean([simulated(rng, 50, 30, 0.5).verdict == "worse" for _ in range(30)]) > 0.9


def test_par10_weights_instances_alike_and_charges_ten_cutoffs():
    estimates = Estimates(trials_of([0, 0, 0, 1], [(10, 20), (20, 40), (30, 60), (80, 2e6)]), STEPS)
    assert (estimates.score(0).objective, estimates.score(0).solved) == (50, 1)
    assert (estimates.score(1).objective, estimates.score(1).solved) == ((40 + 1e7) / 2, 0.5)
    assert estimates.compare(0, 1).gain == pytest.approx((40 + 1e7) / 100)


def test_free_runs_and_identical_runs_are_the_same():
    for cost in 0, 5:
        comparison = Estimates(trials_of(range(6), [(cost, cost)] * 6), STEPS).compare(0, 1)
        assert (comparison.gain, comparison.verdict) == (1, "same")


def test_a_contradicted_answer_is_worse_however_fast():
    trials = trials_of(range(8), [(1, 1000)] * 8)
    trials.outcomes[0] = [Outcome(Status.SOLVED, 1, 0, answer="unsat"), Outcome(Status.SOLVED, 9, 0, answer="sat")]
    assert Estimates(trials, STEPS).compare(0, 1).verdict == "worse"


@pytest.mark.parametrize("maximize", [False, True])
def test_a_missing_quality_ranks_last(maximize):
    rows = [[Outcome(Status.FAILED, 0, 0), Outcome(Status.SOLVED, -50.0 - i, 0)] for i in range(8)]
    assert (
        Estimates(Trials([1, 0], list(range(8)), rows), Measure("quality", maximize=maximize)).compare(0, 1).verdict
        == "worse"
    )
