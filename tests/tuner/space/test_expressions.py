import random

import pytest

from tuner.errors import InputError
from tuner.space.expression import evaluator, show
from tuner.space.parser import parse

VALUES = {"a": 2, "b": 7.5, "mode": "x1", "level": "3", "on": True, "max-flips": 10}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a * 3 - 4 / a", 5),
        ("10 - 3 - a", 5),
        ("-a ^ 2", -4),
        ("2 ^ 3 ^ a", 512),
        ("3 * 5 %% a", 3),
        ("3 * 5 % a", 1),
        ("7 %/% a", 3),
        ("max(a, min(b, 4L), 1e0)", 4),
        ("round(2.5) + floor(b) + ceiling(b) + trunc(-b)", 10),
        ("as.numeric(level) + level", 6),
        ("max-flips - 1", 9),
        ("`max-flips` > 9", True),
        ("level == a + 1", True),
        ("1 < a <= 2", True),
        ("3 > 2 > a", False),
        ("a == 2 | a == 3 & b > 100", True),
        ("!a == 3 && on", True),
        ("mode %in% c('x1', \"x2\")", True),
        ("mode not in ['x1']", False),
        ("a %in% 1:3 and a %in% (2)", True),
        ("b / (a - 2)", None),
        ("10 ^ 400", None),
        ("off == 1", None),
        ("off != 1", None),
        ("not off == 1", None),
        ("off not in [1]", None),
        ("off == 1 or on", True),
        ("off == 1 and not on", False),
        ("!(off %in% c(1))", True),
        ("is.na(off)", True),
    ],
)
def test_values(text, expected):
    assert evaluator(parse(text, VALUES))(VALUES) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1", "Did you mean '=='"),
        ("mode == 'x1", "Close the quote"),
        ("mode == \u201cx1\u201d", "straight quotes"),
        ("(a == 1", r"expected '\)'"),
        ("a ==", "found the end"),
        ("a b", "expected an operator"),
        ("flor(a)", "Did you mean 'floor'"),
        ("system('ls')", "no function 'system'"),
        ("a %in% 1:1e9", "two whole numbers"),
        ("(" * 5000 + "a" + ")" * 5000, "nested more than"),
        ("!" * 5000 + "a", "nested more than"),
        ("a" + " + 1" * 5000, "nested more than"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_long_disjunction_is_not_nesting():
    assert evaluator(parse(" or ".join(f"a == {n}" for n in range(500, 0, -1))))(VALUES) is True


def test_random_trees_survive_printing_and_parsing():
    rng = random.Random(1)

    def number(depth):
        if depth == 0 or rng.random() < 0.3:
            return rng.choice([("name", "a"), ("name", "b"), ("name", "off"), 3, -2, 0.5])
        return (rng.choice(["+", "-", "*", "/", "%", "^", "min"]), number(depth - 1), number(depth - 1))

    def truth(depth):
        if depth == 0:
            return (rng.choice(["<", ">=", "==", "!="]), number(3), number(2))
        return rng.choice([("not", truth(depth - 1)), (rng.choice(["and", "or"]), truth(depth - 1), truth(0))])

    for _ in range(500):
        tree = truth(rng.randrange(3))
        assert evaluator(parse(show(tree)))(VALUES) == evaluator(tree)(VALUES), show(tree)
