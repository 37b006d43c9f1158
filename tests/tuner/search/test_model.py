import numpy as np
import pytest
from scipy import optimize

from tests.tuner.search.simulation import reals, space_of
from tuner.costs import Quality, Steps
from tuner.runs import Status
from tuner.search import evidence as evidence_module
from tuner.search.evidence import Evidence
from tuner.search.model.gaussian_process import Features, GaussianProcess, Trend
from tuner.search.model.quality import QualityEffects
from tuner.search.model.run_length import RunLengthEffects
from tuner.search.problem import Problem
from tuner.search.records import RUN

STEPS = Steps(1e9)


def runs_of(configuration, instance, cost, status=Status.SOLVED):
    columns = np.broadcast_arrays(configuration, instance, cost, status)
    runs = np.zeros(columns[0].size, RUN)
    for name, column in zip(("configuration", "instance", "cost", "status"), columns, strict=True):
        runs[name] = column.ravel()
    runs["seed"], runs["price"] = np.arange(len(runs)), 1
    return runs


def nothing(cost=STEPS, instances=10):
    return Evidence.empty(Problem(reals(1), cost, instances, ()))


@pytest.mark.parametrize("shape", [1, 3])
def test_effects_and_shape_are_recovered_from_capped_runs(shape):
    rng = np.random.default_rng(shape)
    effects, hardness = np.array([0, 0.3, 1.0]), np.linspace(5, 11, 10)
    configuration, instance = rng.integers(3, size=6000), rng.integers(10, size=6000)
    cost, cap = (
        np.exp(effects[configuration] + hardness[instance]) * rng.weibull(shape, 6000),
        2 * np.exp(hardness[instance]),
    )
    fit = RunLengthEffects(nothing().plus(runs_of(configuration, instance, np.minimum(cost, cap), cost > cap)), 1)
    assert fit.own - fit.own[0] == pytest.approx(effects, abs=0.1)
    assert fit.shape == pytest.approx(shape, rel=0.2)
    best = fit.in_units(fit.objective(np.full((1, fit.strata), fit.own[0])))
    assert best == pytest.approx(cost[configuration == 0].mean(), rel=0.15)


def test_qualities_from_different_instances_are_comparable():
    # The better configuration met only the instances with the higher values.
    runs = [
        runs_of(c, i, level * factor)
        for c, factor, seen in [(0, 1.2, range(4)), (1, 1.3, range(2)), (2, 1.0, range(2, 4))]
        for i in seen
        for level in [10.0**i]
    ]
    assert np.argsort(QualityEffects(nothing(Quality(), 4).plus(np.concatenate(runs)), 1).own).tolist() == [2, 0, 1]


@pytest.mark.parametrize("penalty", [1e20, np.finfo(float).max])
def test_a_huge_penalty_does_not_hide_the_other_differences(penalty):
    values = np.array([[penalty], [3.0], [1.0], [2.0], [penalty / 2]])
    fit = QualityEffects(nothing(Quality(), 4).plus(runs_of(np.arange(5)[:, None], np.arange(4), values)), 1)
    assert np.argsort(fit.own).tolist() == [2, 3, 1, 4, 0]
    assert fit.in_units(fit.own[1:4]) == pytest.approx([3, 1, 2], rel=0.01)


def test_the_gradient_of_the_marginal_likelihood_matches_finite_differences():
    space = space_of('a = { choice = ["p", "q", "r"] }\nx = { real = [0, 1] }\ny = { real = [0, 1] }\n')
    rng = np.random.default_rng(0)
    point, stratum = np.divmod(rng.permutation(36)[:25], 3)
    trend = Trend(lambda units: units[:, 1] ** 2, mean=0.5, std=0.7, log_amplitude=0.0, bowl=0.4)
    process = GaussianProcess(Features(space.dimensions, np.arange(3)), trend, rng.random((12, 3)), point, stratum, 3)
    values, noise = rng.standard_normal(25), np.diag(rng.uniform(1, 2, 25))
    place = rng.normal(0, 0.5, process.hyperparameters)
    numeric = optimize.approx_fprime(place, lambda z: process.loss(z, values, noise, False)[0], 1e-6)
    assert process.loss(place, values, noise, False)[1] == pytest.approx(numeric, abs=1e-3)


def test_the_order_of_runs_does_not_change_the_evidence():
    rng = np.random.default_rng(0)
    runs = runs_of(rng.integers(4, size=500), rng.integers(10, size=500), rng.exponential(size=500))
    assert nothing().plus(runs).cells.tobytes() == nothing().plus(rng.permutation(runs)).cells.tobytes()


def test_evidence_stays_bounded_and_keeps_the_default_and_the_elite(monkeypatch):
    monkeypatch.setattr(evidence_module, "MOST_CELLS", 300)
    evidence = nothing().plus(runs_of(0, np.arange(10), 5.0))
    for race in range(30):
        field = np.array([100, *range(101 + 5 * race, 106 + 5 * race)])
        evidence = evidence.plus(runs_of(field[:, None], np.arange(10), 5.0))
    assert len(evidence.cells) <= 300
    assert {0, 100, 250} <= set(evidence.cells["configuration"])
    assert evidence.cells["runs"][evidence.cells["configuration"] == 100].sum() == 300


def test_a_wrong_answer_disqualifies():
    assert nothing().plus(runs_of([3, 4], 1, 5.0, [Status.WRONG, Status.FAILED])).disqualified == {3}


def test_a_capped_run_neither_condemns_a_configuration_nor_commends_one():
    capped = np.concatenate([runs_of(1, 0, 10.0), runs_of(1, 1, 20.0, Status.UNSOLVED)])
    assert nothing().plus(capped).plus(runs_of(2, [0, 1], 500.0)).dominating(1) == 1
    assert nothing().plus(capped).plus(runs_of(2, [0, 1], 500.0)).dominating(2) == 2
    assert nothing().plus(capped).plus(runs_of(2, [0, 1], 12.0)).dominating(1) == 2


def test_a_target_counts_as_deterministic_until_a_repeat_disagrees():
    once = runs_of(np.arange(4), 0, np.array([10.0, 20, 30, 40]))
    assert not nothing().plus(once).deterministic
    twice = nothing().plus(once).plus(once)
    assert twice.deterministic
    assert not twice.plus(runs_of(0, 0, 11.0)).deterministic


def test_own_runs_beat_a_rival_only_where_no_cap_hides_the_truth():
    rival = runs_of(0, np.arange(8), 100.0 + np.arange(8), Status.UNSOLVED)
    assert nothing().plus(rival).plus(runs_of(1, np.arange(8), 50.0)).beats_plainly(1, 0)
    assert not nothing().plus(rival).plus(runs_of(1, np.arange(8), 200.0)).beats_plainly(1, 0)
    assert not nothing().plus(rival).plus(runs_of(1, np.arange(4), 50.0)).beats_plainly(1, 0)
    once_capped = runs_of(1, np.arange(8), 50.0, np.arange(8) == 3)
    assert not nothing().plus(rival).plus(once_capped).beats_plainly(1, 0)


def test_short_runs_leave_the_tail_in_doubt():
    rng, instance = np.random.default_rng(0), np.arange(2000) % 10
    cost, doubts = rng.exponential(1000, 2000), []
    for cap in 100, 1e5:
        runs = runs_of(np.arange(2000) // 1000, instance, np.minimum(cost, cap), cost > cap)
        fit = RunLengthEffects(nothing().plus(runs), 1)
        doubts.append(fit.tail_variance(1, np.full(fit.strata, fit.own[1])) ** 0.5)
    assert doubts[0] > 0.4 and doubts[1] < 0.05
