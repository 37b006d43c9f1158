"""Whole searches on made-up targets."""

import doctest
import math
import random
import sys
from collections import Counter
from statistics import geometric_mean

import pytest

from tests.tuner.search.simulation import World, exact, lognormal, reals, space_of
from tuner.costs import Quality, Steps
from tuner.runs import DEFAULT, Outcome, Status
from tuner.search import search as search_module
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.problem import Problem
from tuner.search.search import Search


def bowl(params, instance):
    return 1e3 * (1 + instance % 10) * math.exp(8 * ((params["x0"] - 0.7) ** 2 + (params["x1"] - 0.3) ** 2))


BOTTOM = {"x0": 0.7, "x1": 0.3}


def regret(world, best, budget, seeds=1, **switches):
    found = (world.search(budget, seed, **switches) for seed in range(seeds))
    return geometric_mean(map(world.objective, found)) / world.objective(best)


@pytest.mark.parametrize(
    "switches",
    [
        {},
        {"caps": False},
        {"model": False},
        {"caps": False, "cheap_first": False, "model": False},
    ],
    ids=str,
)
def test_every_strategy_finds_the_optimum_on_exactly_its_budget(switches):
    world = World(reals(2), bowl, 20, cost=Steps(1e5))
    assert regret(world, BOTTOM, "1.5e7steps", **switches) < 1.3
    assert world.last.budget.spent == pytest.approx(1.5e7, abs=1)
    assert {request.instance for request in world.requests} == set(range(20))
    assert DEFAULT in world.races[0].entrants
    assert any(race.drops for race in world.races)
    assert (min(block.cap for race in world.races for block in race.plan.blocks) < 1e5) == switches.get("caps", True)


def test_in_a_plain_race_the_elites_keep_their_results():
    world = World(reals(2), bowl, 20)
    world.search("900runs", caps=False, cheap_first=False, model=False)
    assert max(Counter(request[1:4] for request in world.requests).values()) == 1
    first, second = world.races[:2]
    assert first.standing()[0] in second.entrants
    assert set(first.plan.blocks) & set(second.plan.blocks)


def test_the_winner_is_best_on_par10_when_easy_instances_mislead():
    def mean(params, instance):
        level, best = (1e3, 0.2) if instance < 32 else (1e5, 0.8)
        return level * math.exp(6 * (params["x0"] - best) ** 2 + 3 * (params["x1"] - 0.5) ** 2)

    world = World(reals(2), mean, 40)
    assert world.objective({"x0": 0.2, "x1": 0.5}) > 20 * world.objective({"x0": 0.8, "x1": 0.5})
    assert regret(world, {"x0": 0.8, "x1": 0.5}, "1e8steps", seeds=3) < 1.2


def test_rare_timeouts_outweigh_a_fast_usual_case():
    class Risky(World):
        def run(self, request):
            outcome = super().run(request)
            stuck = self.candidates.params(request.configuration)["mode"] == "bold" and hash(request[1:4]) % 25 == 0
            return outcome._replace(status=1, cost=request.cap) if stuck else outcome

    space = space_of('mode = { choice = ["safe", "bold"] }\nx = { real = [0, 1] }\n')
    world = Risky(space, lambda p, i: 1e3 if p["mode"] == "bold" else 3e3, 10, cost=Steps(1e5))
    assert world.search("3e7steps")["mode"] == "safe"  # PAR10 is 41,000 against 3,000
    assert min(block.cap for race in world.races for block in race.plan.blocks) > 1e3  # the outliers upset no fit


def test_the_first_caps_of_a_steady_target_let_a_run_like_the_defaults_finish():
    world = World(reals(2), lambda p, i: bowl(p, 0), 20, lognormal)
    world.search(f"{50 * world.objective(world.space.default()):.0f}steps")
    baseline, first = world.plans[:2]
    assert (baseline.kind, set(baseline.candidates)) == ("baseline", {DEFAULT})
    assert min(block.cap for block in first.blocks) > world.objective(world.space.default())


def test_a_baseline_with_a_run_for_each_worker_is_not_cut_short():
    class Wide(Budget):
        workers = 8

    space, cost = reals(2), Steps(1e6)
    search = Search(Problem(space, cost, 20, (space.default(),)), Wide(80, "wall", cost), Candidates(space))
    for request in [search.ask() for _ in range(8)]:
        assert request.race == 1 and search.wants(request)
        search.tell(request, Outcome(Status.SOLVED, request.cap / 2, 2.0, wall=2.0))


def at_default(params, instance):
    return 1e3 * (1 + instance % 10) * math.exp(2 * sum((value - 0.5) ** 2 for value in params.values()))


@pytest.mark.parametrize("budget", [5, 20, 100])
def test_a_trusted_default_that_is_best_is_seldom_lost(budget):
    world = World(reals(4, default=0.5), at_default, 20)
    best = world.objective(world.space.default())
    found = [world.search(f"{budget * best:.0f}steps", seed, trusted=True) for seed in range(12)]
    assert sum(world.objective(params) > 1.1 * best for params in found) <= 1


def test_the_centre_of_the_ranges_is_not_trusted():
    world = World(reals(4, default=0.5), at_default, 20)
    found = [world.search("1e5steps", seed, trusted=False) for seed in range(6)]
    assert sum(params != world.space.default() for params in found) >= 3


def test_a_trusted_default_yields_to_a_clear_gain_and_most_idle_parameters_stay():
    world = World(reals(6), bowl, 10, lognormal)
    found = [world.search("500runs", seed, trusted=True) for seed in range(3)]
    assert all(world.objective(params) < 1.1 * world.objective(BOTTOM) for params in found)
    assert sum(params[f"x{index}"] != 0.1 for params in found for index in range(2, 6)) <= 4


def test_a_leader_that_is_not_yet_safe_meets_the_default_alone_before_the_last_race():
    world, duels = World(reals(4, default=0.5), lambda p, i: 1e3 * math.exp(-p["x0"]), 20), []
    for seed in range(4):
        world.search("200runs", seed, trusted=True)
        duels += [plan for plan in world.plans[2:] if not plan.final and len(plan.candidates) <= 3]
    assert sum(DEFAULT in plan.candidates for plan in duels) >= 8


def test_a_lucky_neighbour_with_one_more_change_does_not_win():
    space = space_of('x = { real = [0.0, 0.4], default = 0.4 }\nkind = { choice = ["a", "b"], default = "a" }')
    world = World(space, lambda p, i: 100 * math.exp(6 * (p["x"] - 0.7) ** 2 + (p["kind"] == "a")), 20, lognormal)
    assert [world.search("400runs", seed, trusted=True) for seed in range(8)] == [{"x": 0.4, "kind": "b"}] * 8


def test_the_search_finds_its_way_when_nothing_is_solved_at_first():
    world = World(reals(2), lambda p, i: 2e4 * math.exp(200 * ((p["x0"] - 0.8) ** 2 + (p["x1"] - 0.7) ** 2)), 10)
    assert regret(world, {"x0": 0.8, "x1": 0.7}, "2e8steps") < 1.3
    assert world.races[0].runs()["status"].mean() > 0.9


def test_the_default_stands_when_nothing_is_ever_solved():
    world = World(reals(2), lambda p, i: 1e30, 5)
    assert world.search("1e8steps") == world.space.default()


@pytest.mark.parametrize("declared", [False, True])
def test_a_deterministic_target_with_one_instance_wastes_no_runs(declared):
    world = World(reals(2), bowl, 1, exact)
    assert regret(world, BOTTOM, "80runs", deterministic=declared) < 1.01
    assert len({request.configuration for request in world.requests}) >= (78 if declared else 55)


def test_a_sharp_optimum_that_was_seen_is_not_smoothed_away():
    world = World(reals(1, default=0.7), lambda p, i: 1 + 100 * abs(p["x0"] - 0.7), 3, exact)
    assert world.search("40runs", deterministic=True) == {"x0": 0.7}


def test_a_search_ends_once_a_deterministic_target_has_shown_everything():
    world = World(space_of("n = { integer = [1, 4] }"), lambda p, i: 10.0 + abs(p["n"] - 3), 2, exact)
    assert world.search("1000runs", deterministic=True) == {"n": 3}
    assert len(world.requests) == 8


def test_run_lengths_that_are_not_exponential():
    assert regret(World(reals(2), bowl, 20, lognormal), BOTTOM, "3e6steps") < 1.05


def test_a_noisy_quality_on_instances_of_different_scales():
    world = World(
        reals(2), lambda p, i: math.log(bowl(p, 0)) * 3**i, 8, lambda m, rng: m * rng.gauss(1, 0.02), Quality()
    )
    assert regret(world, BOTTOM, "400runs") < 1.01


@pytest.mark.parametrize("penalty", [1e3, 1e6])
def test_a_diverging_setting_hides_no_gain_in_quality(penalty):
    space = space_of("""
        fast = { choice = [true, false], default = false }
        kind = { choice = ["a", "b", "c"], default = "a" }
        x = { real = [0.0, 1.0], default = 0.5 }
        y = { real = [0.0, 1.0], default = 0.5 }
    """)
    world = World(
        space,
        lambda p, i: penalty if p["kind"] == "b" else 1 - 0.3 * p["fast"],
        20,
        lambda m, rng: rng.gauss(m, 0.02),
        Quality(),
    )
    for seed in range(4):
        assert world.objective(world.search("150runs", seed, trusted=True)) == pytest.approx(0.7)
        posterior = world.last.posterior()
        assert posterior.in_units(posterior.objective[:1])[0] == pytest.approx(1.0, abs=0.15)


def test_a_conditional_space_with_a_forbidden_corner():
    space = space_of(
        """
a = { choice = ["p", "q", "r"], default = "p" }
q = { real = [0.0, 1.0], when = "a == 'q'" }
r = { integer = [1, 1000], log = true, when = "a == 'r'" }
b = { choice = ["u", "v"], default = "u" }
""",
        forbidden="a == 'q' and b == 'u'",
    )

    def mean(p, instance):
        assert (p["a"], p["b"]) != ("q", "u")
        effect = 12 * (p["q"] - 0.8) ** 2 if "q" in p else 0.5 + 0.1 * math.log(p["r"] / 30) ** 2 if "r" in p else 1
        return 1e3 * math.exp(effect)

    assert regret(World(space, mean, 10), {"a": "q", "q": 0.8, "b": "v"}, "2e6steps") < 1.15


def test_a_few_of_200_parameters_matter():
    def mean(params, instance):
        return 1e3 * math.exp(5 * sum((params[f"x{i}"] - 0.85) ** 2 for i in (7, 90, 155)))

    world = World(reals(200, default=0.5), mean, 5, lognormal)
    assert world.objective(world.search("1.5e6steps")) < world.objective(world.space.default()) / 3


def test_the_example_in_the_docstring_runs():
    assert doctest.testmod(search_module) == (0, 7)


@pytest.mark.parametrize("out", [2, 40])
def test_the_order_of_tells_changes_nothing(out):
    world = World(reals(2), bowl, 20)
    best = world.search("2e6steps")
    used, rng = [], random.Random(out)
    world.candidates = Candidates(world.space)
    expected, pending = list(world.requests), []
    search = Search(
        world.last.problem,
        Budget(2e6, "steps", world.cost),
        world.candidates,
        count=lambda request, outcome: used.append(request) or outcome,
    )
    most = 0
    while not search.finished:
        while len(pending) < out and (request := search.ask()):
            pending.append(request)
        most = max(most, len(pending))
        request = pending.pop(rng.randrange(len(pending)))
        search.tell(request, world.run(request))
    assert (used, world.candidates.params(search.incumbent())) == (expected, best)
    assert most == out
    assert search.ask() is None


def test_a_run_that_the_budget_cuts_short_is_no_timeout():
    space, cost = reals(1), Steps(1e6)
    problem = Problem(space, cost, 1, (space.default(),), caps=False, model=False)
    search = Search(problem, Budget(1e5, "steps", cost), Candidates(space))
    search.start()
    race = search.race
    *others, fastest = race.entrants
    # The budget lasts for one block, and for the next until 5 steps into the run of the fastest.
    search.budget.spent = 1e5 - 2 * 100 * len(others) - 10 - 5
    while request := search.ask():
        steps = 10.0 if request.configuration == fastest else 100.0
        search.tell(request, Outcome(Status(steps > request.cap), min(steps, request.cap), 0.0))
    assert race.runs()[["configuration", "status"]][-1].tolist() == (fastest, Status.UNSOLVED)
    assert (race.blocks, search.incumbent()) == (1, fastest)


@pytest.mark.parametrize("unit", [1e-15, 1e150, sys.float_info.max / 20])
@pytest.mark.filterwarnings("error")
def test_a_quality_of_any_size_is_minimized(unit):
    world = World(reals(2), lambda p, i: math.log(bowl(p, i)) * unit, 4, exact, Quality())
    assert world.search("150runs") == pytest.approx(BOTTOM, abs=0.05)
