import itertools
import math
import sys

import numpy as np
import pytest
from scipy import stats

from studies.verdicts.false_verdicts import better_share
from studies.verdicts.simulation import COSTS, WORLDS, Split, World
from tuner.costs import Quality, Steps
from tuner.overnight.promotion import confidence
from tuner.runs import Outcome, Status
from tuner.validation.intervals import halves_interval, mean, sign_test
from tuner.validation.trials import Trials
from tuner.validation.verdict import Estimates

STEPS = Steps(1e6)
CRASH = None


def estimates_of(rows, cost=STEPS, instances=None):
    """Each row has the challenger's cost and the default's."""

    def outcome(value):
        if value is CRASH:
            return Outcome(Status.FAILED, 0.0, 0.0)
        return Outcome(Status(value > cost.cutoff), min(value, cost.cutoff), 0.0)

    outcomes = [list(map(outcome, row)) for row in rows]
    return Estimates(Trials([1, 0], list(instances or range(len(rows))), outcomes), cost)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("cost", COSTS)
def test_an_equal_challenger_is_rarely_better(cost, world):
    """A small run of studies/verdicts. Of 300 studies at 2.5%, more than 16 would come once in 600 seeds."""
    assert sum(better_share(world, cost, instances, 50) * 50 for instances in (1, 3, 6, 7, 20, 60)) <= 16.5


@pytest.mark.parametrize("pairs", range(1, 11))
@pytest.mark.parametrize("cost", [STEPS, Quality()], ids=["steps", "quality"])
def test_over_all_ways_to_swap_the_pairs_at_most_one_in_40_is_better(cost, pairs):
    rows = np.random.default_rng(pairs).lognormal(8, 2, (pairs, 2)).round().tolist()
    swapped = itertools.product(*([row, row[::-1]] for row in rows))
    verdicts = [estimates_of(one, cost).compare(0, 1).verdict for one in swapped]
    assert verdicts.count("better") == verdicts.count("worse") <= 2**pairs / 40
    assert (pairs >= 6) == ("better" in verdicts)


def test_the_tenth_attempt_on_six_instances_keeps_its_rate_and_can_still_succeed():
    splits = [Split(World(suits=0.3, noise=0.05), STEPS, 6, seed) for seed in range(1000)]
    nights = [split.validate(18) for split in splits]
    lucky = [night for night in nights if night.compare(0, 1).verdict == "better"]
    assert len(lucky) >= 8
    assert sum(night.compare(0, 1, confidence(10)).verdict == "better" for night in lucky) <= 4
    assert splits[0].validate(18, speedup=5).compare(0, 1, confidence(10)).verdict == "better"
    assert estimates_of([(1, 9)] * 6).compare(0, 1, confidence(10)).interval is None


@pytest.mark.parametrize(("speedup", "verdict"), [(2, "better"), (0.5, "worse")])
def test_twice_the_speed_is_seen_in_either_direction(speedup, verdict):
    found = [Split(WORLDS["skewed"], STEPS, 50, seed).validate(600, speedup).compare(0, 1) for seed in range(20)]
    assert sum(one.verdict == verdict for one in found) >= 18
    assert sum(one.typical_interval[0] < speedup < one.typical_interval[1] for one in found) >= 17


def test_par10_weights_instances_alike_and_charges_ten_cutoffs():
    estimates = estimates_of([(10, 20), (20, 40), (30, 60), (80, 2e6)], instances=[0, 0, 0, 1])
    assert (estimates.score(0).objective, estimates.score(0).solved) == (50, 1)
    assert (estimates.score(1).objective, estimates.score(1).solved) == ((40 + 1e7) / 2, 0.5)
    assert estimates.compare(0, 1).gain == pytest.approx((40 + 1e7) / 100)
    assert estimates.compare(0, 1).typical == pytest.approx(math.sqrt(2 * 1e7 / 80))


@pytest.mark.parametrize("row", [(0, 0), (5, 5), (0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2)])
def test_free_runs_and_identical_runs_are_the_same(row):
    comparison = estimates_of([row] * 9).compare(0, 1)
    assert (comparison.gain, comparison.verdict, comparison.against) == (1, "same", False)


@pytest.mark.parametrize("unit", [1e-15, 1e-300 * 2**40, 1e15, 1e300, sys.float_info.max / 4])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.filterwarnings("error")
def test_the_verdict_does_not_depend_on_the_unit(unit, maximize):
    rng, cost, seen = np.random.default_rng(0), Quality(maximize=maximize), set()
    for shift, level in itertools.product((-0.5, 0, 0.5), (0.95, confidence(10))):
        rows = np.clip(rng.normal([shift, 0], 0.4, (28, 2)), -1.9, 1.9)
        instances = [0, 1, 2, 3, 4, 5, 6] * 4
        plain, scaled = (
            estimates_of(one.tolist(), cost, instances).compare(0, 1, level) for one in (rows, rows * unit)
        )
        assert scaled.verdict == plain.verdict
        assert [scaled.gain / unit, *np.array(scaled.interval) / unit] == pytest.approx([plain.gain, *plain.interval])
        seen.add(plain.verdict)
    assert seen == {"better", "same", "worse"}


def test_tiny_run_lengths_compare_whatever_the_cutoff():
    comparison = estimates_of([(1e-15, 3e-15)] * 8, Steps(1e17)).compare(0, 1)
    assert (comparison.gain, comparison.verdict) == (pytest.approx(3), "better")


def test_the_largest_penalties_stay_finite():
    largest = sys.float_info.max
    estimates = estimates_of([(-largest, largest)] * 30, Quality())
    assert (estimates.compare(0, 1).gain, estimates.compare(0, 1).verdict) == (largest, "better")
    assert estimates.score(1).objective == pytest.approx(largest)


def test_a_contradicted_answer_is_worse_however_fast():
    trials = estimates_of([(1, 1000)] * 8).trials
    trials.outcomes[0] = [Outcome(Status.SOLVED, 1, 0, answer="unsat"), Outcome(Status.SOLVED, 9, 0, answer="sat")]
    comparison = Estimates(trials.cross_checked(STEPS), STEPS).compare(0, 1)
    assert (comparison.verdict, comparison.basis, comparison.against) == ("worse", "wrong answer", True)


@pytest.mark.parametrize("cost", [STEPS, Quality()], ids=["steps", "quality"])
@pytest.mark.parametrize(
    ("crashes", "blocks", "verdict", "against"),
    [(1, 100, "better", False), (2, 20, "same", True), (4, 1000, "same", True), (6, 1000, "worse", True)],
)
def test_a_fast_challenger_that_crashes(cost, crashes, blocks, verdict, against):
    estimates = estimates_of([(CRASH, 9000)] * crashes + [(10, 30)] * (blocks - crashes), cost)
    comparison = estimates.compare(0, 1)
    assert (comparison.verdict, comparison.against, comparison.blocks) == (verdict, against, blocks - crashes)
    assert comparison.gain == pytest.approx(3 if cost.is_run_length else 20)
    assert (estimates.score(0, [1]).objective, estimates.score(1, [0]).objective) == (10, 30)
    assert estimates.score(0).failed == crashes


def test_failures_on_both_sides_alike_do_not_hide_a_gain():
    assert estimates_of([(CRASH, 30), (10, CRASH), (10, 30), (10, 30)] * 10).compare(0, 1).verdict == "better"


@pytest.mark.parametrize(("own", "verdict"), [(30, ("better", "")), (40, ("same", "mixed"))])
def test_a_default_that_often_crashes_loses_unless_it_is_faster(own, verdict):
    estimates = estimates_of([(own, CRASH), (own, 30)] * 12)
    assert (estimates.compare(0, 1).verdict, estimates.compare(0, 1).objection) == verdict


def test_a_timeout_is_no_win_over_a_crash():
    assert estimates_of([(2e6, CRASH), (30, 30)] * 12).compare(0, 1).verdict == "same"
    assert estimates_of([(2e6, CRASH), (CRASH, 30), (10, 30)] * 10).compare(0, 1).verdict == "worse"


def test_two_configurations_are_never_both_better_or_both_worse():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(150):
        costs = rng.lognormal([rng.normal(12), 12], 0.5, (30, 2))
        estimates = estimates_of(np.where(rng.random((30, 2)) < rng.random(2) ** 3, CRASH, costs).tolist())
        seen.add((estimates.compare(0, 1).verdict, estimates.compare(1, 0).verdict))
    assert {("better", "worse"), ("same", "worse"), ("same", "same")} <= seen
    assert not {("better", "better"), ("worse", "worse")} & seen


def test_a_cost_of_zero_gives_a_verdict_and_no_ratio():
    comparison = estimates_of([(0, 50)] * 8).compare(0, 1)
    assert (comparison.verdict, comparison.gain, comparison.interval) == ("better", None, None)
    assert comparison.unbounded


@pytest.mark.parametrize("cost", [STEPS, Quality(), Quality(maximize=True)], ids=str)
@pytest.mark.parametrize(
    ("row", "verdict"), [((CRASH, CRASH), "unvalidated"), ((5, CRASH), "unvalidated"), ((CRASH, 5), "worse")]
)
def test_failures_never_turn_into_numbers(cost, row, verdict):
    estimates = estimates_of([row] * 3, cost)
    comparison = estimates.compare(0, 1)
    assert (comparison.verdict, comparison.gain, comparison.interval) == (verdict, None, None)
    assert [estimates.score(column).objective for column in (0, 1)] == list(row)
    assert estimates.unsolved == []


def test_timeouts_alone_give_no_verdict():
    estimates = estimates_of([(2e6, 2e6)] * 8)
    assert (estimates.compare(0, 1).verdict, estimates.unsolved) == ("unvalidated", list(range(8)))


def test_the_interval_of_normal_data_is_close_to_students():
    values = np.random.default_rng(1).normal(1, 1, 1000)
    found = halves_interval(np.column_stack([np.ones(1000), values]), values, mean, 0.025)
    assert found == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(), abs=0.01)


@pytest.mark.parametrize(("wins", "losses"), [(0, 3), (5, 0), (30, 17)])
def test_the_sign_test_is_the_binomial_one(wins, losses):
    assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses, alternative="greater").pvalue)
