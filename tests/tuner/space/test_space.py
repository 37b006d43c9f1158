import json
import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest

from tuner.errors import InputError
from tuner.space import Space

TEXT = """\
solver = "probsat"
forbidden = ["function == 'exp' and cb < 1.1"]

[parameters]
eps = { real = [0.5, 1.5], default = 1, when = "function == 'poly'" }
function = { choice = ["poly", "exp"], default = "poly", help = "The weight." }
cb = { real = [1.0, 6.0], default = 2.38 }
cm = [
  { real = [-1.0, 1.0], default = 0.0, when = "function == 'poly'" },
  { real = [0.1, 2.0], default = 1.0, when = "function == 'exp'" },
]
effort = { ordinal = ["low", "mid", "high"], flag = "-e {}" }
interval = { integer = [1, 100000], log = true, flag = "--restartint={}", when = "effort > 'low'" }
burst = { integer = [1, "interval"] }
quiet = { choice = [false, true], flag = "-q" }
rate = { real = [1e-9, 1e-3], log = true, when = "not quiet" }
version = { choice = [2] }
"""


@pytest.fixture
def space(space_of):
    return space_of(TEXT)


def keys(space):
    return [dimension.key for dimension in space.dimensions]


def test_dimensions_are_the_tunable_cases(space):
    assert keys(space) == ["eps", "function", "cb", "cm#1", "cm#2", "effort", "interval", "burst", "quiet", "rate"]
    assert [d.size for d in space.dimensions] == [0, 2, 0, 0, 0, 3, 100000, 0, 2, 0]
    assert [d.name for d in space.dimensions if d.log] == ["interval", "rate"]


def test_the_corners_of_the_cube_are_the_bounds(space):
    low = {"eps": 0.5, "function": "poly", "cb": 1.0, "cm": -1.0, "effort": "low", "quiet": False, "rate": 1e-9}
    high = {"function": "exp", "cb": 6.0, "cm": 2.0, "effort": "high", "interval": 100000, "burst": 100000}
    assert list(space.decode([0.0] * 10).items()) == list((low | {"version": 2}).items())
    assert space.decode([1.0] * 10) == high | {"quiet": True, "version": 2}
    assert space.decode([0, 1] + [0] * 8) is None


def test_samples_obey_the_space_and_survive_encoding(space):
    rng = np.random.default_rng(1)
    for _ in range(500):
        c = space.sample(rng)
        assert ("eps" in c) == (c["function"] == "poly")
        assert ("interval" in c) == ("burst" in c) == (c["effort"] != "low")
        assert c.get("burst", 0) <= c.get("interval", 0)
        assert c["function"] == "poly" or (c["cb"] >= 1.1 and c["cm"] >= 0.1)
        unit = space.encode(c)
        assert sum(not math.isnan(u) for u in unit) == len(c) - 1
        assert space.decode(np.array(unit)) == space.validate(c) == c
        assert {type(value) for value in space.decode(np.array(unit)).values()} <= {bool, int, float, str}


def test_scales_and_rounding(space_of):
    space = space_of(
        "[parameters]\na = {integer = [-1, 2]}\nb = {real = [1e-6, 1e-2], log = true}\n"
        "c = {integer = [1, 99], log = true}\nd = {real = [1000, 1001]}"
    )
    points = [space.decode([(i + 0.5) / 400] * 4) for i in range(400)]
    assert Counter(point["a"] for point in points) == {-1: 100, 0: 100, 1: 100, 2: 100}
    assert sum(point["b"] < 1e-5 for point in points) == 100
    assert sum(point["c"] < 10 for point in points) == 200
    assert space.decode([1 / 3] * 4) == {"a": 0, "b": 2.154e-5, "c": 4, "d": 1000.333}


def test_sampling_copes_with_rules_that_forbid_nearly_everything(space_of):
    rules = json.dumps([f"x{i} > 0" for i in range(40)])
    space = space_of(
        f"forbidden = {rules}\n[parameters]\n" + "".join(f"x{i} = {{integer=[0, 3]}}\n" for i in range(40))
    )
    assert set(space.sample(random.Random(1)).values()) == set(space.default().values()) == {0}


def test_a_space_that_allows_nothing_is_refused(space_of):
    with pytest.raises(InputError, match=r"no allowed configuration was found: `x >= 0` is forbidden"):
        space_of('forbidden = ["x >= 0"]\n[parameters]\nx = {real = [0, 1]}')


def test_default_is_declared_then_published_then_the_centre(space_of):
    space = space_of(
        "[parameters]\ncb = {real = [1, 3]}\nn = {integer = [1, 9]}\nf = {choice = ['poly', 'exp'], default = 'exp'}"
    )
    assert not space.has_defaults
    assert space.default() == {"cb": 2.0, "n": 5, "f": "exp"}

    def published(known):
        return {"cb": {"exp": 2.5, "poly": 3.1}[known["f"]], "f": "poly"}

    assert space.default(published) == {"cb": 2.5, "n": 5, "f": "exp"}
    assert space.fix({"f": "poly"}).default(published) == {"cb": 3.0, "n": 5, "f": "poly"}
    assert space.fix({"cb": 1, "n": 1}).has_defaults


def test_fixing_a_parent_prunes_its_dead_descendants(space):
    fixed = space.fix({"function": "exp", "effort": "low"}).fix({"quiet": "TRUE"})
    assert keys(fixed) == ["cb", "cm#2"]
    assert fixed.default() == {"function": "exp", "cb": 2.38, "cm": 1.0, "effort": "low", "quiet": True, "version": 2}
    point = fixed.fix({"cb": "3", "cm": "1e0"})
    assert point.dimensions == ()
    assert point.decode([]) == fixed.default() | {"cb": 3.0}
    assert point.corner_values()["cb"] == [3.0]
    assert sorted(space.corner_values()["cm"]) == [-1.0, 0.1, 1.0, 2.0]


def test_a_value_of_one_case_rules_out_the_other(space):
    fixed = space.fix({"cm": "1.5"})
    assert {fixed.sample(random.Random(seed))["function"] for seed in range(30)} == {"exp"}
    assert fixed.default().items() >= {"function": "exp", "cm": 1.5, "cb": 2.38}.items()
    assert fixed.closest(space.default() | {"cb": 4.0}).items() >= {"cm": 1.5, "cb": 4.0}.items()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"functon": "exp"}, "Did you mean 'function'"),
        ({"function": "ploy"}, "Did you mean 'poly'"),
        ({"cm": "2.5"}, r"takes \[-1, 1\] or \[0.1, 2\]"),
        ({"cb": "nan"}, "Give a number"),
        ({"interval": "1.5"}, "whole number"),
        ({"function": "exp", "eps": 1}, "eps is never active"),
        ({"function": "exp", "cb": 1}, "is forbidden"),
    ],
)
def test_fix_refuses(space, values, message):
    with pytest.raises(InputError, match=message):
        space.fix(values)


GIVEN = {"function": "exp", "cb": "2", "cm": 1, "effort": "mid", "interval": 1e3, "burst": "5", "quiet": "true"}


def test_validate_coerces_and_arguments_follow_the_flags(space):
    valid = space.validate(GIVEN)
    assert [type(valid[name]) for name in ("cb", "interval", "quiet", "version")] == [float, int, bool, int]
    words = "--function=exp --cb=2 --cm=1 -e mid --restartint=1000 --burst=5 -q --version=2"
    assert space.arguments(valid) == words.split()
    assert space.arguments(valid, omit=["effort", "quiet"]) == [
        w for w in words.split() if w not in ("-e", "mid", "-q")
    ]
    assert space.arguments({"quiet": False, "rate": 2.5e-7}) == ["--rate=0.00000025"]
    assert space.arguments({"effort": "a b $(c) {}"}) == ["-e", "a b $(c) {}"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eps": 1}, "eps has a value but is inactive"),
        ({"function": "poly"}, "eps is active but has no value"),
        ({"burst": 1001}, r"burst = 1001 is not in \[1, 1000\]"),
        ({"cb": 1}, "is forbidden"),
        ({"cb": [2]}, "is not in"),
        ({"version": 3}, "fixed at 2"),
        ({"efort": "low"}, "Did you mean 'effort'"),
    ],
)
def test_validate_refuses(space, change, message):
    with pytest.raises(InputError, match=message):
        space.validate(GIVEN | change)


def test_json_and_pickle_lose_nothing(space):
    space = space.fix({"cb": 2})
    for copy in (Space.from_json(space.to_json()), pickle.loads(pickle.dumps(space))):
        assert copy == space
        assert copy.fingerprint == space.fingerprint
        assert copy.sample(random.Random(3)) == space.sample(random.Random(3))


def test_the_stored_form_stays_readable():
    stored = """{"format": 1, "name": "s", "solver": null, "description": "", "fixed": {"a": "x"},
      "forbidden": [[">", ["name", "b"], 8]], "parameters": [
      {"name": "a", "help": "", "cases": [{"kind": "choice", "values": ["x", "y"], "switch": "--"}]},
      {"name": "b", "help": "", "cases": [{"kind": "integer", "low": 1, "high": 9, "log": false, "default": 3,
                                           "when": ["in", ["name", "a"], "x"]}]}]}"""
    space = Space.from_json(stored)
    assert space.arguments(space.default()) == ["--x", "--b=3"]
    assert space.decode([1]) is None
    assert space.fingerprint == "a560c459877a3f4e"
    with pytest.raises(InputError, match="newer version"):
        Space.from_json(stored.replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match="damaged"):
        Space.from_json(stored[:-9])


def test_the_fingerprint_follows_the_meaning(space, space_of):
    restyled = TEXT.replace("The weight.", "").replace("[1.0, 6.0]", "[1,6]").replace(" and ", " && ")
    assert space_of("# A comment\n" + restyled).fingerprint == space.fingerprint
    edits = [("6.0", "7.0"), ("2.38", "2.4"), ("1.1", "1.2"), ("-q", "-Q"), ("> 'low'", "> 'mid'"), ("probsat", "x")]
    prints = {space_of(TEXT.replace(*edit)).fingerprint for edit in edits}
    assert len(prints | {space.fingerprint, space.fix({"cb": 2}).fingerprint}) == len(edits) + 2
