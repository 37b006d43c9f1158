"""What each cost makes of each kind of facts, and how runs correct each other."""

import math
import random

import pytest

from tuner.costs import COSTS, Quality, Steps, Time, make_cost
from tuner.costs.answers import Answers, cross_checked
from tuner.runs import Facts, Request, Status

STEPS, TIME, QUALITY = Steps(100), Time(100), Quality(100)
SOLVED, UNSOLVED, FAILED, WRONG = Status
every_cost = pytest.mark.parametrize("cost", [STEPS, TIME, QUALITY], ids=lambda cost: cost.name)


@pytest.mark.parametrize(
    ("facts", "steps", "time", "quality"),
    [
        (Facts("finished", 2, value=5), (SOLVED, 5), (SOLVED, 5), (SOLVED, 5)),
        (Facts("finished", 2, value=0), (SOLVED, 0), (SOLVED, 0), (SOLVED, 0)),
        (Facts("finished", 2, steps=7), (SOLVED, 7), (SOLVED, 2), (FAILED, 0)),
        (Facts("finished", 2), (FAILED, 0), (SOLVED, 2), (FAILED, 0)),
        (Facts("finished", 2, value=100), (SOLVED, 100), (SOLVED, 100), (SOLVED, 100)),
        (Facts("finished", 2, value=101), (UNSOLVED, 100), (UNSOLVED, 100), (SOLVED, 101)),
        (Facts("finished", 2, value=-1), (FAILED, 0), (FAILED, 2), (SOLVED, -1)),
        (Facts("finished", 2, value=math.nan), (FAILED, 0), (FAILED, 2), (FAILED, 0)),
        (Facts("finished", 2, value=math.inf), (FAILED, 0), (FAILED, 2), (FAILED, 0)),
        (Facts("limit", 2), (UNSOLVED, 10), (UNSOLVED, 10), (UNSOLVED, 0)),
        (Facts("limit", 2, value=5), (UNSOLVED, 10), (UNSOLVED, 10), (SOLVED, 5)),
        (Facts("limit", 2, limit=11), (UNSOLVED, 11), (UNSOLVED, 11), (UNSOLVED, 0)),
        (Facts("limit", 2, error="No match."), (UNSOLVED, 10), (UNSOLVED, 10), (FAILED, 0)),
        (Facts("gave up", 2), (UNSOLVED, 10), (UNSOLVED, 10), (FAILED, 0)),
        (Facts("gave up", 2, value=5), (UNSOLVED, 10), (UNSOLVED, 10), (SOLVED, 5)),
        (Facts("crashed", 2, value=5), (FAILED, 0), (FAILED, 2), (FAILED, 0)),
        (Facts("rejected", 2), (WRONG, 0), (WRONG, 2), (WRONG, 0)),
        (Facts("finished", 2, value=5, answer="false"), (WRONG, 0), (WRONG, 2), (WRONG, 0)),
    ],
)
def test_judgements_under_a_cap(facts, steps, time, quality):
    for cost, expected in ((STEPS, steps), (TIME, time), (QUALITY, quality)):
        outcome = cost.judge(facts._replace(wall=3), 10)
        assert outcome[:2] == expected
        assert (outcome.seconds, outcome.wall, outcome.answer) == (2, 3, facts.answer)
        assert bool(outcome.detail) == (outcome.status >= FAILED)


@pytest.mark.parametrize(("cost", "used"), [(Steps(), 7), (Time(), 2)])
def test_giving_up_without_a_limit_costs_what_it_used(cost, used):
    assert cost.judge(Facts("gave up", 2, steps=7), math.inf)[:2] == (UNSOLVED, used)
    assert Steps().judge(Facts("gave up"), math.inf)[:2] == (UNSOLVED, 0)


@every_cost
def test_a_failure_keeps_its_cause_and_is_no_number(cost):
    assert cost.judge(Facts("crashed", error="It broke."), 100).detail == "It broke."
    assert math.isnan(cost.score(FAILED, 0)) and math.isnan(cost.score(WRONG, 0))
    assert cost.race_score(FAILED, 0, 100) > cost.race_score(SOLVED, 100, 100)


def test_scores():
    assert (STEPS.score(SOLVED, 5), STEPS.score(UNSOLVED, 100), Time(100, par=2).score(UNSOLVED, 100)) == (5, 1000, 200)
    assert (QUALITY.score(SOLVED, 5), Quality(maximize=True).score(SOLVED, 5)) == (5, -5)
    assert math.isnan(QUALITY.score(UNSOLVED, 0))


def test_runs_that_pass_a_cap_tie_without_the_penalty_of_a_timeout():
    assert STEPS.race_score(SOLVED, 10, 10) < STEPS.race_score(SOLVED, 50, 10) == STEPS.race_score(UNSOLVED, 10, 10)
    assert STEPS.race_score(UNSOLVED, 10, 10) < STEPS.race_score(UNSOLVED, 100, 100) == 1000


@every_cost
def test_a_capped_run_is_no_timeout(cost):
    assert [cost.ending(status, 100) for status in Status] == ["solved", "timeout", "failed", "wrong"]
    assert cost.ending(UNSOLVED, 99) == "capped"


@pytest.mark.parametrize("cost", [STEPS, Time(0.5, par=2), Quality(), Quality(3, "seconds", maximize=True)])
def test_a_cost_survives_being_stored(cost):
    assert make_cost(**cost.as_data()) == cost


def test_a_name_alone_gives_a_cost_in_its_own_unit():
    assert all(make_cost(name) == kind() for name, kind in COSTS.items())


def said(answer, instance=0, race=1, cost=STEPS, exit="finished"):
    return Request(race, 0, instance, 1, 10), cost.judge(Facts(exit, 2, value=5, answer=answer), 10)


@pytest.mark.parametrize(
    ("run", "other", "expected"),
    [
        (said("unsat"), said("sat"), WRONG),
        (said("unsat"), said("sat", race=2), WRONG),
        (said("unsat"), said("sat", exit="limit"), WRONG),
        (said("unsat"), said("sat", instance=1), SOLVED),
        (said("unsat"), said("sat", race=-1), SOLVED),
        (said("unsat"), said("unchecked"), SOLVED),
        (said("unsat"), said("false"), SOLVED),
        (said("sat"), said("unsat"), SOLVED),
        (said("silent"), said("silent"), SOLVED),
        (said("silent"), said(""), SOLVED),
        *[(said("silent"), said(answer, instance=1, race=-1), UNSOLVED) for answer in ("sat", "unsat", "unchecked")],
    ],
)
def test_one_run_in_the_light_of_another(run, other, expected):
    assert cross_checked(STEPS, [run, other])[0].status == expected


def test_silence_costs_the_cap_but_leaves_a_quality_alone():
    assert cross_checked(STEPS, [said("silent"), said("sat")])[0][:4] == (UNSOLVED, 10, 2, 5)
    assert cross_checked(QUALITY, [said("silent", cost=QUALITY), said("sat", cost=QUALITY)])[0][:2] == (SOLVED, 5)


def test_a_refuted_run_says_how_to_repeat_it():
    answers = Answers(STEPS, [(True, 3, "sat")], lambda request: f"solve {request.instance}")
    assert answers.review(*said("unsat", 3)).detail.endswith("another run found a solution.\nsolve 3")


def random_runs(rng, cost):
    answers = rng.sample(["", "sat", "unsat", "unchecked", "silent", "false"], 3)
    exits = ["finished"] * 4 + ["limit", "crashed"]
    return [
        said(rng.choice(answers), rng.randrange(3), rng.choice([1, 2, -1]), cost, rng.choice(exits))
        for _ in range(rng.randrange(12))
    ]


@every_cost
def test_the_order_of_runs_does_not_matter(cost):
    rng, corrected = random.Random(1), 0
    for _ in range(300):
        runs = random_runs(rng, cost)
        checked, order = cross_checked(cost, runs), rng.sample(range(len(runs)), len(runs))
        assert cross_checked(cost, [runs[index] for index in order]) == [checked[index] for index in order]
        assert cross_checked(cost, [(run[0], new) for run, new in zip(runs, checked, strict=True)]) == checked
        corrected += checked != [outcome for _, outcome in runs]
    assert corrected >= 10


@every_cost
def test_learning_reports_every_run_that_overturns_an_earlier_one(cost):
    rng = random.Random(2)
    for _ in range(300):
        runs, answers = random_runs(rng, cost), Answers(cost)
        for count, run in enumerate(runs):
            before = [answers.review(*earlier) for earlier in runs[:count]]
            overturns = answers.learn(*run)
            assert overturns or [answers.review(*earlier) for earlier in runs[:count]] == before
        assert Answers(cost, answers.claims).conflict or all(answers.review(*run) is run[1] for run in runs)
