import math
import random

import pytest

from tuner import InputError
from tuner.amounts import parse_budget, parse_cutoff, parse_memory


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("90s", (90, "wall")),
        ("45m", (2700, "wall")),
        (" 1h 30m", (5400, "wall")),
        ("5_000 runs", (5000, "runs")),
        ("3e8steps", (3e8, "steps")),
        ("1.5cpu", (1.5, "cpu")),
    ],
)
def test_budgets(text, meant):
    assert parse_budget(text) == meant


@pytest.mark.parametrize(
    ("text", "meant"), [("1e6", (1e6, "steps")), (1e6, (1e6, "steps")), ("250ms", (0.25, "seconds"))]
)
def test_cutoffs(text, meant):
    assert parse_cutoff(text) == meant


def test_sizes():
    assert [parse_memory(text) for text in ("4G", "1.5 MiB", "2kb")] == [4 << 30, 3 << 19, 2048]


@pytest.mark.parametrize("text", ["", "0s", "-5s", "nan", "inf", "1e999s", "0.5runs", "1h30", "5,000runs", "1 2", "s"])
@pytest.mark.parametrize("parse", [parse_budget, parse_cutoff, parse_memory])
def test_nonsense_is_refused(parse, text):
    with pytest.raises(InputError, match="cannot read"):
        parse(text)


def test_any_text_gives_a_positive_amount_or_an_input_error():
    rng, read = random.Random(0), 0
    for _ in range(3000):
        text = "".join(rng.choices([*"019.e_- smh", "runs", "steps"], k=rng.randint(1, 5)))
        try:
            assert 0 < parse_budget(text)[0] < math.inf
            read += 1
        except InputError:
            pass
    assert read > 50
