import numpy as np
import pytest

from tuner.analysis.differences import differences
from tuner.analysis.greedy_path import MOST_STEPS, path_between
from tuner.space import load_space


@pytest.mark.parametrize("name", ["probsat", "cadical"])
def test_a_path_only_moves_towards_the_challenger_through_allowed_configurations(name):
    space, rng = load_space(name), np.random.default_rng(1)
    for _ in range(8):
        start, end = space.sample(rng), space.sample(rng)
        path = path_between(space, start, end, lambda units: rng.random(len(units)))
        assert (path[0], path[-1]) == (start, end)
        assert len(path) <= MOST_STEPS + 1
        assert all(space.validate(step) == step for step in path)
        left = [len(differences(step, end)) for step in path]
        assert left == sorted(set(left), reverse=True)


def test_a_switch_brings_its_own_values():
    space = load_space("probsat")
    start, end = (space.closest({"function": function, "cb": cb}) for function, cb in (("poly", 2.0), ("exp", 5.0)))
    assert path_between(space, start, end, lambda units: np.zeros(len(units))) == [start, end]


@pytest.mark.parametrize("cb", [2.0, 5.0])
def test_a_value_waits_for_the_case_that_it_was_tuned_in(cb):
    space = load_space("probsat")
    start, end = space.closest({"function": "poly", "cb": 2.0}), space.closest({"function": "exp", "cb": cb})
    assert path_between(space, start, end, lambda units: -np.arange(len(units))) == [start, end]
