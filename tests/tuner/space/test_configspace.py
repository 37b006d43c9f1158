import json
import random
import re

import pytest
import yaml

from tuner.errors import InputError

SPACE = {
    "name": None,
    "hyperparameters": [
        {"type": "categorical", "name": "kernel", "choices": ["rbf", "poly", None], "default_value": "poly"},
        {"type": "uniform_int", "name": "degree", "lower": 1, "upper": 5, "default_value": 3, "log": False},
        {"type": "normal_float", "name": "C", "mu": 1, "sigma": 2, "lower": 1e-05, "upper": 10, "log": True},
        {"type": "ordinal", "name": "size", "sequence": ["small", "big", "huge"], "default_value": "big"},
        {"type": "uniform_float", "name": "step", "lower": 0.0, "upper": 0.3, "default": 0.1, "q": 0.1},
        {"type": "constant", "name": "mode", "value": "on"},
    ],
    "conditions": [
        {"type": "EQ", "child": "degree", "parent": "kernel", "value": "poly"},
        {
            "type": "AND",
            "child": "step",
            "conditions": [
                {"type": "NEQ", "child": "step", "parent": "degree", "value": 2},
                {"type": "GT", "child": "step", "parent": "size", "value": "small"},
            ],
        },
    ],
    "forbiddens": [
        {"type": "RELATION_LT", "left": "degree", "right": "C"},
        {
            "type": "AND",
            "clauses": [
                {"type": "EQUALS", "name": "kernel", "value": "rbf"},
                {"type": "IN", "name": "size", "values": ["huge"]},
            ],
        },
    ],
    "format_version": 0.4,
}
JSON = json.dumps(SPACE, indent=1)


@pytest.mark.parametrize("text", [JSON, json.dumps(SPACE), yaml.safe_dump(SPACE)])
def test_types_conditions_and_forbidden_clauses(space_of, caplog, text):
    space, rng = space_of(text), random.Random(1)
    samples = [space.sample(rng) for _ in range(500)]
    for c in samples:
        assert ("degree" in c) == (c["kernel"] == "poly")
        assert ("step" in c) == (c.get("degree") != 2 and c["size"] != "small")
        assert c.get("degree", 10) >= c["C"] >= 1e-5
        assert (c["kernel"], c["size"]) != ("rbf", "huge")
    assert {c["kernel"] for c in samples} == {"rbf", "poly", "None"}
    assert {c.get("step") for c in samples} == {None, 0.0, 0.1, 0.2, 0.3}
    assert space.default().items() >= {"kernel": "poly", "degree": 3, "size": "big", "step": 0.1, "mode": "on"}.items()
    assert "priors or weights, which have no effect here (1): C" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("uniform_int", "uniform_itn", "hyperparameter 2: .*Did you mean 'uniform_int'"),
        ('"lower": 1,', "", "hyperparameter 2: degree needs a number for both"),
        ('"default_value": 3', '"default_value": 9', "hyperparameter 2: the default of degree"),
        ('"child": "degree"', '"child": "degre"', "condition 1: .*Did you mean 'degree'"),
        ('"sequence"', '"seq"', "hyperparameter 4: the key 'sequence' is missing"),
        ('"name": null,', '"name": null', "line 3: not valid JSON"),
    ],
)
def test_a_mistake_gets_its_place(space_of, old, new, message):
    with pytest.raises(InputError, match=message):
        space_of(JSON.replace(old, new))


def test_random_damage_gives_a_working_space_or_a_message(space_of):
    rng, loaded = random.Random(3), 0
    values = list(re.finditer(r'"\w+"|\d[\d.e-]*|null|true|false', JSON))
    for _ in range(300):
        spot = rng.choice(values)
        new = rng.choice([rng.choice(values)[0], "[]", "{}", "[[1]]", "-1", "1e999", "null"])
        try:
            space = space_of(JSON[: spot.start()] + new + JSON[spot.end() :])
        except InputError:
            continue
        loaded += 1
        configuration = space.sample(rng)
        assert space.validate(configuration) == configuration
    assert 0 < loaded < 300


def test_a_range_of_paramils(space_of):
    space, rng = space_of("x {0.1, 0.3..0.7} [0.3]"), random.Random(1)
    assert {space.sample(rng)["x"] for _ in range(99)} == {"0.1", "0.3", "0.5", "0.7"}
