"""The attribution and the curves, on a model whose estimates are known."""

import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from tuner.analysis.attribution import attribute
from tuner.analysis.differences import differences
from tuner.analysis.greedy_path import MOST_STEPS
from tuner.analysis.model_slices import MOST_AXES, ModelSlices
from tuner.search.candidates import Candidates
from tuner.space import load_space


class Known:
    """A surrogate with independent errors, which counts the places that it is asked about."""

    def __init__(self, function, std):
        self.function, self.std, self.asked, self.drawn = function, std, 0, 0

    def objective(self, units):
        self.asked += len(units)
        return self.function(np.nan_to_num(units).T)

    def draws(self, units, count, exploration, rng):
        self.drawn += len(units)
        return self.objective(units) + self.std * rng.standard_normal((count, len(units)))


def reals(count):
    return "[parameters]\n" + "\n".join(f"p{n} = {{ real = [0.0, 1.0], default = 0.0 }}" for n in range(count))


@pytest.fixture
def modelled(tmp_path):
    def make(text, wanted, function, std=0.01, in_units=None, maximize=False):
        (tmp_path / "space.toml").write_text(text)
        space = load_space(tmp_path / "space.toml")
        default, tuned, candidates = space.default(), space.closest(wanted), Candidates(space)
        candidates.add(default)
        study = SimpleNamespace(space=space, default=default, tuned=tuned, candidates=candidates, test_is_void=False)
        study.challenger, study.changed = candidates.add(tuned), list(differences(default, tuned))
        study.quality, study.cost = bool(in_units), SimpleNamespace(maximize=maximize)
        study.screening_runs, study.costs_nothing, study.by_configuration = 0, False, {0: Counter(solved=1)}
        model = Known(function, std)
        posterior = SimpleNamespace(surrogate=model, in_units=in_units, ranking=[0], own_effect=lambda number: 0.0)
        return study, ModelSlices(study, posterior), model

    return make


def test_after_a_screening_the_intervals_allow_for_effects_that_do_not_add_up(modelled):
    study, slices, _ = modelled(reals(2), {"p0": 1, "p1": 1}, lambda u: -0.6 * u[0] - 0.4 * u[1], std=0.0)
    study.screening_runs = 100
    first, both = (np.log(step.estimated_interval) for step in attribute(study, slices))
    assert first == pytest.approx(0.6 + 1.96 * math.hypot(0.09, 0.14) * np.array([-1, 1]), abs=0.04)
    assert both == pytest.approx([1 - 1.96 * 0.15, 1 + 1.96 * 0.15], abs=0.04)


def test_there_is_no_ratio_to_a_default_that_only_crashes_or_to_no_cost(modelled):
    study, slices, _ = modelled(reals(1), {"p0": 1}, lambda u: -u[0])
    assert attribute(study, slices)
    assert not attribute(SimpleNamespace(**vars(study) | {"by_configuration": {0: Counter(failed=9)}}), slices)
    assert not attribute(SimpleNamespace(**vars(study) | {"costs_nothing": True}), slices)


def test_shares_and_gains_of_a_run_length(modelled):
    study, slices, _ = modelled(reals(4), {"p0": 1, "p1": 1, "p2": 1}, lambda u: -u[0] - 3 * u[2], std=0.1)
    steps = attribute(study, slices)
    assert [(step.parameter, step.share) for step in steps] == [("p2", 0.75), ("p0", 0.25), ("p1", 0)]
    assert [step.estimated_gain for step in steps] == pytest.approx(np.exp([3, 4, 4]), rel=1e-4)
    margin = 1.96 * 0.1 * math.sqrt(2)
    for step, gain in zip(steps, [3, 4, 4], strict=True):
        assert np.log(step.estimated_interval) == pytest.approx([gain - margin, gain + margin], abs=0.04)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quality_is_shared_in_its_own_units(modelled, sign):
    quality = {"in_units": lambda objective: sign * 10 * np.exp2(objective), "maximize": sign < 0}
    study, slices, _ = modelled(reals(2), {"p0": 1, "p1": 1}, lambda u: 3 - 2 * u[0] - u[1], **quality)
    steps = attribute(study, slices)
    assert [step.estimated_gain for step in steps] == [60, 70]
    assert [step.share for step in steps] == pytest.approx([6 / 7, 1 / 7], abs=1e-4)
    assert 55 < steps[0].estimated_interval[0] < 60 < steps[0].estimated_interval[1] < 65


def test_a_step_that_hurts_has_no_share_and_gives_none_more_than_all(modelled):
    study, slices, _ = modelled(reals(2), {"p0": 1, "p1": 1}, lambda u: u[0] - 2 * u[1])
    steps = attribute(study, slices)
    assert [step.share for step in steps] == [1, 0]
    assert steps[0].estimated_gain > steps[1].estimated_gain


@pytest.mark.parametrize(("harm", "std"), [(0.995, 0.0), (2, 0.0), (0.8, 0.5)])
def test_no_shares_of_a_gain_that_is_tiny_negative_or_lost_in_the_noise(modelled, harm, std):
    study, slices, _ = modelled(reals(2), {"p0": 1, "p1": 1}, lambda u: harm * u[0] - u[1], std)
    assert [step.share for step in attribute(study, slices)] == [None, None]


def test_the_default_has_no_steps(modelled):
    assert attribute(*modelled(reals(2), {}, lambda u: u[0])[:2]) == []


def test_a_switch_takes_along_what_it_switches_and_redefines(modelled):
    text = """[parameters]
    old = { real = [0.0, 1.0], default = 0.5, when = "kind == 'a'" }
    new = { real = [0.0, 1.0], default = 0.5, when = "kind == 'b'" }
    both = [{ real = [0.0, 1.0], default = 0.5, when = "kind == 'a'" }, { real = [0.0, 9.0], default = 1.0 }]
    kind = { choice = ["a", "b"], default = "a" }"""
    (step,) = attribute(*modelled(text, {"kind": "b", "new": 0.9, "both": 0.5}, lambda u: -u[1])[:2])
    assert (step.parameter, step.share) == ("kind", 1)
    assert step.values == {"kind": "b", "both": 0.5, "new": 0.9, "old": None}


def test_changes_that_are_forbidden_alone_are_made_together(modelled):
    text = 'forbidden = ["p0 - p1 > 0.5", "p1 - p0 > 0.5"]\n' + reals(3)
    study, slices, _ = modelled(text, {"p0": 1, "p1": 1, "p2": 1}, lambda u: -3 * u[0] - u[2])
    steps = attribute(study, slices)
    assert {step.parameter: step.values for step in steps} == {None: {"p0": 1, "p1": 1}, "p2": {"p2": 1}}


def test_thousands_of_changes_take_bounded_work(modelled):
    wanted = {f"p{n}": 1 for n in range(3000)}
    study, slices, model = modelled(reals(3000), wanted, lambda u: -u[7] - 3 * u[2900] - 2 * u[1500] - u.mean(axis=0))
    steps = attribute(study, slices)
    assert [step.parameter for step in steps[:3]] == ["p2900", "p1500", "p7"]
    assert (len(steps), steps[-1].parameter, len(steps[-1].values)) == (MOST_STEPS, None, 2993)
    assert steps[-1].share == pytest.approx(1 / 7, abs=0.01)
    assert model.asked < 2000


def test_curves_are_drawn_for_the_changed_and_the_most_varying(modelled):
    def function(u):  # neighbours that cancel where they move alike, and an effect in the middle of a range
        return 2 * u[1000] - 2 * u[1001] + np.sin(np.pi * u[2999]) + u.mean(axis=0)

    _, slices, model = modelled(reals(3000), {"p5": 1}, function)
    names = [curve.axis.name for curve in slices.curves()]
    assert set(names[:3]) == {"p1000", "p1001", "p2999"}
    assert "p5" in names and len(names) == MOST_AXES + 1
    assert model.drawn < 1000 and model.asked < 5000
