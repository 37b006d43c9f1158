"""Searches in spaces of many parameters, of which few matter."""

import math
from statistics import median

import numpy as np
import pytest
from scipy import integrate, stats

from tests.tuner.search.simulation import World, exact, lognormal, space_of
from tuner.costs import Quality
from tuner.runs import Status
from tuner.search.candidates import Candidates
from tuner.search.model.moves import Moves
from tuner.search.model.spike_and_slab import Observations, Weights

SWITCH = "{ choice = [true, false], default = true }"


def wide(count=40, more="", forbidden=None):
    lines = (f"s{i} = {SWITCH}\nx{i} = {{ real = [0.0, 1.0], default = 0.4 }}\n" for i in range(count))
    return space_of("".join(lines) + more, forbidden)


def few(params, instance):
    effect = 0.5 * params["s3"] - 0.6 * params["x7"] + 3 * (not params["s11"]) + 0.4 * params["x20"] ** 2
    return 1e3 * (1 + instance % 4) * math.exp(effect)


def changes(world, params):
    default = world.space.default()
    return {name: value for name, value in params.items() if default.get(name) != value}


@pytest.mark.parametrize("instances", [1, 20])
def test_the_changes_that_matter_are_found_and_few_others(instances):
    world = World(wide(), few, instances, lognormal)
    found = [changes(world, world.search("120runs", seed, trusted=True)) for seed in range(4)]
    assert all(one["s3"] is False and one["x7"] > 0.8 and "s11" not in one for one in found)
    assert median(map(len, found)) <= 6
    assert {plan.kind for plan in world.plans} == {"baseline", "screening"}


@pytest.mark.parametrize(("unit", "maximize"), [(1e-12, False), (-1.0, True), (1e200, False)])
@pytest.mark.filterwarnings("error")
def test_a_quality_is_screened_alike(unit, maximize):
    cost = Quality(maximize=maximize)
    world = World(wide(), lambda p, i: unit * few(p, 0) * 10**i, 4, lambda m, rng: m * rng.gauss(1, 0.1), cost)
    found = changes(world, world.search("150runs", trusted=True))
    assert found["s3"] is False and found["x7"] > 0.8 and len(found) <= 6
    posterior = world.last.posterior()
    default = posterior.in_units(posterior.objective[:1])[0]
    assert default == pytest.approx(world.objective(world.space.default()), rel=0.3)


def test_the_default_is_returned_when_every_change_hurts():
    world = World(wide(), lambda p, i: 1e3 * math.exp(0.3 * sum(not p[f"s{k}"] for k in range(12))), 10, lognormal)
    found = [world.search(budget, seed, trusted=True) for seed in range(3) for budget in ("6runs", "30runs", "150runs")]
    assert all(world.objective(params) == 1e3 for params in found)
    assert sum(params == world.space.default() for params in found) >= 6


def test_races_refine_what_the_screening_found():
    def mean(p, instance):
        return 1e3 * math.exp(6 * (p["x3"] - 0.62) ** 2 + 4 * (p["x9"] - 0.15) ** 2 + 0.3 * p["s4"])

    world = World(wide(15), mean, 5, lognormal)
    found = world.search("1200runs", trusted=True)
    assert world.objective(found) < 1.05e3 and len(changes(world, found)) <= 5
    kinds = [plan.kind for plan in world.plans]
    assert kinds == sorted(kinds, key=["baseline", "screening", "race"].index) and kinds[-1] == "race"


def test_switches_that_only_pay_together_are_found_by_their_names():
    group = "".join(f"heuristic_{letter} = {SWITCH}\n" for letter in "abcde")
    world = World(wide(20, group), lambda p, i: 1e3 + 1e3 * any(p[f"heuristic_{k}"] for k in "abcde"), 5, lognormal)
    found = [world.search("200runs", seed, trusted=True) for seed in range(3)]
    assert sum(world.objective(params) == 1e3 for params in found) >= 2


def test_zero_is_tried_beside_a_default_that_means_no_limit():
    space = wide(20, "rounds = { integer = [-1, 1000], default = -1 }\n")
    world = World(space, lambda p, i: 1e3 if p["rounds"] == 0 else 3e3, 5, lognormal)
    assert world.search("80runs", trusted=True)["rounds"] == 0


@pytest.mark.parametrize("status", [Status.FAILED, Status.WRONG])
def test_a_fast_change_that_sometimes_goes_wrong_is_barred(status):
    class Flaky(World):
        def run(self, request):
            outcome = super().run(request)
            risky = not self.candidates.params(request.configuration)["s5"]
            return outcome._replace(status=status) if risky and request.seed % 4 == 0 else outcome

    world = Flaky(wide(), lambda p, i: few(p, i) * (1 if p["s5"] else 0.1), 10, lognormal)
    for seed in range(3):
        found = changes(world, world.search("250runs", seed, trusted=True))
        assert "s5" not in found and found["s3"] is False


def test_a_given_candidate_that_no_screening_would_find_wins():
    space = wide()
    secret = space.default() | {f"s{k}": False for k in range(20, 40, 2)} | {"x0": 0.123}
    world = World(space, lambda p, i: 1e3 if p == secret else 3e3, 10, lognormal)
    assert all(world.search(budget, given=[secret], trusted=True) == secret for budget in ("40runs", "150runs"))


def together(names, alone):
    def mean(p, instance):
        off = sum(not p[name] for name in names)
        return 1e3 * (1 + instance % 3) * math.exp(-1 if off == len(names) else alone * off)

    return mean


@pytest.mark.parametrize(
    ("instances", "noise", "budget"), [(10, lognormal, "200runs"), (10, lognormal, "600runs"), (1, exact, "300runs")]
)
def test_a_given_candidate_whose_changes_each_hurt_alone_stays_whole(instances, noise, budget):
    names, space = ["s1", "s5", "s9", "s13"], wide(15)
    world, given = World(space, together(names, 0.1), instances, noise), space.default() | dict.fromkeys(names, False)
    for seed in range(2):
        found = world.search(budget, seed, given=[given], trusted=True, deterministic=noise is exact)
        assert world.objective(found) == world.objective(given)


def test_a_pair_that_pays_only_together_is_found_and_neither_is_said_to_help_alone():
    world, alone = World(wide(15), together(["s1", "s5"], 0.15), 10, lognormal), []
    for seed in range(6):
        if changes(world, world.search("300runs", seed, trusted=True)).keys() >= {"s1", "s5"}:
            units = np.array([world.space.encode(world.space.default() | {name: False}) for name in ("s1", "s5")])
            alone += world.last.posterior().surrogate.objective(units).tolist()
    assert len(alone) >= 6 and min(alone) > -0.15


def test_conditions_and_rules_hold_in_every_test():
    more = "child = { real = [0.0, 1.0], default = 0.123456789, when = 'not s0' }\n"
    space = wide(10, more, forbidden="not s1 and not s2")

    def mean(p, instance):
        assert space.validate(p) == p
        return 1e3 * math.exp(0.5 * p["s0"] + 0.6 * p["s1"] + 0.3 * p["s2"])

    found = World(space, mean, 5, lognormal).search("150runs", trusted=True)
    assert (found["s0"], found["s1"], found["s2"], found["child"]) == (False, False, True, 0.123456789)


def test_a_gain_behind_a_condition_brings_its_parent_along():
    space = wide(10, "sub = { choice = ['x', 'y', 'z'], default = 'x', when = 'not s0' }\n")
    world = World(space, lambda p, i: 1e3 if p["s0"] else 300 if p["sub"] == "z" else 1.1e3, 5, lognormal)
    assert [world.search("200runs", seed, trusted=True).get("sub") for seed in range(3)] == ["z"] * 3


def test_a_gain_in_the_middle_of_a_range_is_found_though_its_bound_has_none():
    space = wide(10, "n = { integer = [1, 1000], log = true, default = 10 }\n")
    world = World(space, lambda p, i: 1e3 * math.exp((math.log10(p["n"]) - 2) ** 2), 5, lognormal)
    assert all(world.objective(world.search("200runs", seed, trusted=True)) < 1.1e3 for seed in range(3))


def test_the_cure_for_a_default_that_crashes_is_learned():
    world = World(wide(10), lambda p, i: math.nan if p["s8"] else 1e3, 5, lognormal)
    assert world.search("200runs", trusted=True)["s8"] is False
    assert np.mean([world.candidates.params(request.configuration)["s8"] for request in world.requests[100:]]) < 0.25


def test_a_deterministic_target_repeats_no_run():
    world = World(wide(), few, 2, exact)
    assert world.search("100runs", deterministic=True, trusted=True)["s3"] is False
    assert len({request[1:3] for request in world.requests}) == len(world.requests) == 100


def test_a_deterministic_quality_goes_on_to_races_when_screening_has_nothing_new_to_run():
    world = World(wide(7), few_of_seven, 1, exact, Quality())
    found = world.search("260runs", deterministic=True, trusted=True)
    assert len(world.requests) == 260 and found["s3"] is False and found["x5"] == pytest.approx(0.63, abs=0.03)


def few_of_seven(params, instance):
    return 10 + 3 * params["s3"] + 20 * (params["x5"] - 0.63) ** 2


def test_many_small_gains_give_a_short_list_and_a_few_are_all_kept():
    def found(count, effect):
        world = World(wide(), lambda p, i: 1e3 * math.exp(effect * sum(p[f"s{k}"] for k in range(count))), 1, lognormal)
        return [len(changes(world, world.search("400runs", seed, trusted=True))) for seed in range(2)]

    assert min(found(4, 0.08)) >= 3 and max(found(30, 0.03)) <= 10


def test_a_choice_of_algorithm_that_switches_most_parameters_off_is_raced():
    own = "".join(f"n{k} = {{ integer = [0, 9], default = 3, when = \"method == 'a'\" }}\n" for k in range(14))
    for methods, kind in ("'a', 'b', 'c', 'd'", "race"), ("'a'", "screening"):
        world = World(space_of(f"method = {{ choice = [{methods}], default = 'a' }}\n{own}"), lambda p, i: 1e3, 5)
        world.search("30runs")
        assert world.plans[1].kind == kind


def test_cheap_instances_get_more_runs_unless_that_is_switched_off():
    world, shares = World(wide(), lambda p, i: few(p, 0) * (1 if i % 2 else 8), 20, lognormal), []
    for cheap_first in True, False:
        world.search("6e5steps", cheap_first=cheap_first)
        shares.append(np.mean([request.instance % 2 for request in world.requests]))
    assert shares[0] > shares[1] + 0.1


@pytest.mark.parametrize("seed", range(5))
def test_a_configuration_has_the_moves_that_it_was_made_of(seed):
    more = """
c = { choice = ["a", "b", "c"], default = "b" }
o = { ordinal = [-1, 0, 1, 5], default = -1 }
n = { integer = [1, 1000], log = true, default = 1000 }
"""
    candidates, rng = Candidates(wide(3, more)), np.random.default_rng(seed)
    candidates.add(candidates.space.default())
    moves = Moves(candidates)
    assert np.bincount(moves.dimension).tolist() == [1, 4, 1, 4, 1, 4, 2, 2, 2]
    assert moves.configuration(np.zeros(len(moves))) == candidates.space.default()
    extents = np.zeros(len(moves))
    extents[[rng.choice(np.flatnonzero(moves.dimension == index)) for index in rng.permutation(9)[:6]]] = 1
    assert moves.extents(candidates.units([candidates.add(moves.configuration(extents))]))[0] == pytest.approx(extents)


@pytest.mark.parametrize(("value", "noise"), [(0.05, 0.1), (-0.4, 0.15), (1.5, 0.5)])
def test_one_weight_gets_its_exact_posterior(value, noise):
    chances, means, stds = np.array([0.7, 0.2, 0.1]), np.array([0, 0.1, 2.0]), np.array([0.02, 0.4, 1.0])
    weights = Weights(chances[None], means, stds)
    total = weights.site_variance + noise**2
    weights.observe(1 / total, (value - weights.site_mean) / total, np.zeros(1))
    grid = np.linspace(-6, 8, 50_001)
    density = chances @ stats.norm.pdf(grid, means[:, None], stds[:, None]) * stats.norm.pdf(value, grid, noise)
    density /= integrate.trapezoid(density, grid)
    mean = integrate.trapezoid(grid * density, grid)
    assert weights.mean[0] == pytest.approx(mean, abs=1e-4)
    assert weights.variance[0] == pytest.approx(integrate.trapezoid((grid - mean) ** 2 * density, grid), rel=1e-3)


def test_costs_that_are_mostly_zero_leave_the_noise_within_their_range():
    world = World(wide(), lambda p, i: 0.0 if p["s3"] or p["s5"] else 14.0 * (i == 1) + (not p["s7"]), 3, exact)
    for seed in range(4):
        world.search("60runs", seed, trusted=True)
        assert world.last.posterior().screening.model.noise < 20


def test_the_mean_and_the_noise_are_recovered_from_lower_bounds():
    values = np.random.default_rng(0).normal(1.0, 0.6, 300)
    observed = Observations(np.minimum(values, 1.0), values > 1.0, noise=0.3, least_noise=0.01)
    for _ in range(40):
        inverse = np.linalg.inv(np.diag(observed.variances) + 100.0)
        observed.refine(np.diag(inverse), inverse @ observed.values)
    assert np.average(observed.values, weights=1 / observed.variances) == pytest.approx(1.0, abs=0.1)
    assert observed.noise == pytest.approx(0.6, rel=0.15)
