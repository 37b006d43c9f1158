from pathlib import Path

import pytest

from tuner.errors import InputError
from tuner.runs import Instance, Run
from tuner.space.values import as_text
from tuner.targets.template import Template

PLAIN = {"mode": "plain", "depth": 3}
FILE = Instance("a", "a", Path("/in/my $(file) {seed}.cnf"), arguments=("--optimum", "5"))


@pytest.mark.parametrize(
    ("text", "params", "expected"),
    [
        ("p {params} -s={seed} -t {cutoff}", PLAIN, ["--mode=plain", "--depth=3", "-s=7", "-t", "1000000"]),
        ("p {instance} {params}", {"mode": "two words"}, [str(FILE.path), "--optimum", "5", "--mode=two words"]),
        ("p -m {mode} {params}", PLAIN, ["-m", "plain", "--depth=3"]),
        ("p {mode} --depth {depth} -q", {"mode": "$(touch hacked)"}, ["$(touch hacked)", "-q"]),
        ("p -q --depth={depth} {mode}", {"mode": "two words"}, ["-q", "two words"]),
        ("p {mode}:{depth} \\\n '|' '>x'", PLAIN, ["plain:3", "|", ">x"]),
        ("p {mode} '{\"d\":{depth}}' {{seed}} ${HOME} {}", PLAIN, ["plain", '{"d":3}', "{seed}", "${HOME}", "{}"]),
    ],
)
def test_filling(space, text, params, expected):
    assert Template(text, space).fill(Run(params, FILE, 7, 1e6), 1e6) == ["p", *expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p {parms}", "Did you mean 'params'"),
        ("p {params} {deph}", "Did you mean 'depth'"),
        ("p {mode}", "never passes depth"),
        ("p --x={params}", "several arguments"),
        ("p {params} {instance", "stray brace"),
        ("p {params} { seed }", "stray brace"),
        ("p {params} | tail", "without a shell"),
        ("p {params} 2>&1", "without a shell"),
        ("p {params} <{instance}", "without a shell"),
        ("N=1 p {params}", "env N=1"),
        ("p '{params}", "no closing quotation"),
        (" ", "start with a program"),
    ],
)
def test_mistakes(space, text, message):
    with pytest.raises(InputError, match=message):
        Template(text, space)


def test_numbers_have_no_exponent():
    assert [as_text(number) for number in (1e16, 10.0, 2.5, 1e-5)] == ["1" + "0" * 16, "10", "2.5", "0.00001"]
