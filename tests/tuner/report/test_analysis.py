"""The model's claims and the warnings, against targets whose truth is known."""

import math
import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.tuner.report.samples import steps
from tuner.costs import Steps
from tuner.errors import InputError
from tuner.report.content import gather
from tuner.report.figures.scales import round_numbers
from tuner.report.figures.validation import cactus
from tuner.result import attribution_in
from tuner.runs import Outcome, Status
from tuner.store.folder import Folder
from tuner.validation.trials import Trials


@pytest.fixture(scope="module")
def analysis(plain):
    return gather(Folder(plain.path))


def warnings_of(result):
    return dict(warning.split(". ", 1) for warning in gather(Folder(result.path)).warnings)


def test_importance_finds_the_parameters_that_matter(analysis):
    assert [curve.axis.name for curve in analysis.curves] == ["x", "kind", "idle"]
    x, kind, idle = analysis.curves
    assert x.clear and kind.clear
    assert idle.variance < x.variance / 20
    assert (analysis.plane.across.name, analysis.plane.up.name) == ("x", "kind")


def test_curves_follow_the_truth(analysis):
    x, kind, _ = analysis.curves
    ((low, high),) = x.good_ranges
    assert (low, high) == pytest.approx((0.574, 0.826), abs=0.07)
    assert analysis.slices.loss(kind.estimate.excess) == pytest.approx([math.e, 1], rel=0.3)


def test_the_model_is_less_sure_far_from_the_runs(analysis):
    margin = analysis.plane.estimate.margin
    assert margin[0, 0] > margin[1, 22]
    assert analysis.slices.estimate_at(analysis.slices.centre[None]).margin == 0


def test_test_scores_are_rebuilt_exactly(plain, analysis):
    assert analysis.study.estimates.compare(0, 1).gain == pytest.approx(plain.validation["speedup"])
    assert len(analysis.study.estimates.trials.outcomes) == plain.validation["blocks"]


def test_spare_runs_are_left_out(copy):
    with closing(sqlite3.connect(copy / "study.db")) as store:
        store.executescript("UPDATE runs SET counted = 0 WHERE id <= 7")
    study = gather(Folder(copy)).study
    assert study.spent == study.train_endings.total() == 593


def test_the_landscape_takes_named_axes(plain):
    plane = gather(Folder(plain.path), ["idle", "x"]).plane
    assert (plane.across.name, plane.up.name) == ("idle", "x")
    with pytest.raises(InputError, match="Did you mean 'idle'"):
        gather(Folder(plain.path), ["idel", "x"])


def test_conditions_bounds_and_forbidden_parts(study_of):
    space = """
    forbidden = ["x > 0.9 and kind == 'b'"]
    [parameters]
    kind = { choice = ["a", "b"], default = "a" }
    x = [{ real = [0.0, 0.2], when = "kind == 'a'" }, { real = [0.0, 1.0], when = "kind == 'b'" }]
    y = { real = ["x", 2.0] }
    z = { integer = [1, 3], when = "kind == 'a'" }
    """
    analysis = gather(Folder(study_of(space).path))
    curves = {curve.axis.name: curve for curve in analysis.curves}
    assert curves.keys() == {"kind", "x", "y"}
    assert (np.isnan(curves["x"].estimate.excess) == (curves["x"].places > 0.9001)).all()
    assert curves["y"].axis.domain.low == analysis.study.tuned["x"]


def test_warns_of_a_bound_but_not_for_an_idle_parameter(study_of):
    space = "[parameters]\nx = { real = [0.0, 0.4], default = 0.1 }\nidle = { real = [0.0, 1.0], default = 0.0 }"
    warnings = warnings_of(study_of(space, instances=range(12)))
    assert "its upper bound, 0.4" in warnings["The optimum lies on a bound"]
    assert "idle" not in warnings["The optimum lies on a bound"]
    assert "With 6, one unusual" in warnings["Too few test instances"]


def test_what_the_first_changes_of_a_quality_bring_alone_is_known_after_short_races(study_of):
    def truth(p):
        return 1000 * math.exp(-1.2 * p["a"] + 2 * (p["b"] - 0.6) ** 2) + 100 * (p["c"] != "z")

    def quality(params, instance, seed, cutoff):
        return truth(params) + instance + random.Random(f"{params} {seed}").gauss(0, 10)

    space = "[parameters]\n" + "".join(f"{name} = {{ real = [0.0, 1.0], default = 0.1 }}\n" for name in "abd")
    space, errors = space + "c = { choice = ['x', 'y', 'z'], default = 'x' }", []
    for seed in range(4):
        result = study_of(space, quality, cost="quality", cutoff=None, test=[], budget="150runs", seed=seed)
        first, start = attribution_in(result)[0], truth(result.default)
        gain = start - truth(result.default | first.values)
        errors.append(abs(first.estimated_gain - gain) / (start - truth(result.params)))
    assert np.mean(errors) < 0.2


def test_a_default_that_stays_on_its_bound_is_no_warning(study_of):
    space = '[parameters]\nx = { real = [0.0, 0.4], default = 0.4 }\nkind = { choice = ["a", "b"], default = "a" }'
    result = study_of(space, budget="600runs")
    assert result.changes == {"kind": "b"} and "The optimum lies on a bound" not in warnings_of(result)


def test_warns_where_the_default_times_out(study_of):
    warnings = warnings_of(study_of(cutoff=4000))
    assert "4,000 steps" in warnings["The speedup depends on the cutoff"]
    assert "The cutoff is too low" not in warnings


def test_warns_of_a_gap_and_of_one_decisive_instance(study_of):
    def different(params, instance, seed, cutoff):
        return steps(params if instance <= 100 else {}, instance, seed, cutoff)

    warnings = warnings_of(study_of(function=different, test=range(100, 160), budget="400runs"))
    assert "Training promised more than the test shows" in warnings
    assert "comes from 1 of the 60: 100." in warnings["A few test instances decide the mean"]


def test_warns_of_failures(study_of):
    def brittle(params, instance, seed, cutoff):
        return 1 / 0 if params["x"] > 0.8 else steps(params, instance, seed, cutoff)

    result = study_of(function=brittle)
    assert warnings_of(result)["Many runs failed"].startswith(f"{result.data['failures']['failed']} of")


def test_warns_of_a_thin_search_and_of_short_runs(study_of):
    space = "[parameters]\n" + "\n".join(f"p{number} = {{ integer = [0, 9] }}" for number in range(30))
    warnings = warnings_of(study_of(space, lambda *run: 0, cost="time", cutoff="1s", budget="40runs"))
    assert "strongest effects among 30 parameters" in warnings["The budget is small for this space"]
    assert "of 20." in warnings["Few training instances were used"]
    assert "The runs are too short to time" in warnings


def test_the_cactus_weighs_instances_alike_and_leaves_out_unsolved_runs():
    def row(*costs):
        return [Outcome(Status.SOLVED if cost else Status.UNSOLVED, cost or 100, 0) for cost in costs]

    trials = Trials([1, 0], [0, 0, 1], [row(5, None), row(9, None), row(7, None)])
    tuned, default, _ = cactus(trials, Steps(100)).axes[0].lines
    assert tuned.get_xydata().tolist() == [[0, 5], [0.5, 5], [1.5, 7], [2, 9]]
    assert not len(default.get_xydata())


def test_every_range_gets_a_few_ticks_inside_it():
    rng = np.random.default_rng(1)
    for low, factor, log in zip(
        10 ** rng.uniform(-9, 9, 300), 10 ** rng.uniform(-3, 9, 300), [0, 1] * 150, strict=True
    ):
        high = low * (1 + factor)
        ticks = round_numbers(low, high, log)
        assert 1 <= len(ticks) <= 7
        assert low * 0.999 <= min(ticks) <= max(ticks) <= high * 1.001
