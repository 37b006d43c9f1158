"""Settings from help texts. The texts are our own, in the styles that programs use."""

import math
import random
import sys
import tomllib
from pathlib import Path

import pytest

from tests.tuner.results.conftest import cli  # noqa: F401
from tuner.errors import InputError
from tuner.space import load_space
from tuner.space.draft import draft
from tuner.space.help_text import read_help

INF = math.inf
STYLES = [
    ("  -f <int> ..... strength (0=off..100), default=60", ("f", "integer", 60, 0, 100, (), "-f {}")),
    ("  --frame n    size (2.5, 5, 10, default: 5)", ("frame", "text", 5, -INF, INF, ("2.5", 5, 10), "--frame {}")),
    ("  -k=[integer] : level (none=0, some=1, all=4) (default value is 4)", ("k", "integer", 4, 0, 4, (), "-k={}")),
    ("  --depth=1..2e3   how deep [1e2]", ("depth", "integer", 100, 1, 2000, (), "--depth={}")),
    ("  --width=0...     how wide [2^10]", ("width", "integer", 1024, 0, INF, (), "--width={}")),
    (
        "  --averyverylongname=<bool> look ahead [true]",
        ("averyverylongname", "boolean", True, -INF, INF, (), "--averyverylongname={}"),
    ),
    (
        "  -decay    = <double> (   0 ..    1) (default: 0.9)\n\n        Of scores",
        ("decay", "real", 0.9, 0.0009, 0.9991, (), "-decay={}"),
    ),
    ("  -first    = <int32>  [   1 .. imax] (default: 50)", ("first", "integer", 50, 1, INF, (), "-first={}")),
    ("  -warm, -no-warm          (default: on)", ("warm", "boolean", True, -INF, INF, (), ("-warm", "-no-warm"))),
    ("  -m [ --mult ] arg (=2.5)   A factor", ("mult", "real", 2.5, -INF, INF, (), "--mult {}")),
    (
        "  --side arg (=auto)   {left,right,auto} Where\n                       to go",
        ("side", "text", "auto", -INF, INF, ("left", "right", "auto"), "--side {}"),
    ),
    (
        "  -n N, --ants N   ants in a\n                   colony (default: 25)",
        ("ants", "integer", 25, -INF, INF, (), "--ants {}"),
    ),
    ("  --size INTEGER RANGE  [default: 3; 1<=x<=10]", ("size", "integer", 3, 1, 10, (), "--size {}")),
    (
        "  --cache / --no-cache  Keep results.  [default: no-cache]",
        ("cache", "boolean", False, -INF, INF, (), ("--cache", "--no-cache")),
    ),
    (
        "      --mode <MODE>\n          How\n\n          [default: fast]\n          [possible values: fast, slow]",
        ("mode", "text", "fast", -INF, INF, ("fast", "slow"), "--mode {}"),
    ),
    ("  -rate float\n    \tlearning rate (default 0.01)", ("rate", "real", 0.01, -INF, INF, (), "-rate {}")),
    ("    -beam (Width of the beam) type: int32 default: 8", ("beam", "integer", 8, -INF, INF, (), "-beam={}")),
    ("  -q NUM, --level=NUM   effort (0-11), default=9", ("level", "integer", 9, 0, 11, (), "--level={}")),
    (
        "  --walk <integer>   Kind of walk [1]\n            - 0: none\n            - 2: long",
        ("walk", "integer", 1, 0, 2, (), "--walk {}"),
    ),
    (
        "  --[no-]fold    fold constants [default: enabled]",
        ("fold", "boolean", True, -INF, INF, (), ("--fold", "--no-fold")),
    ),
    (
        "  --scale     scale it (default)\n  --noscale   do not",
        ("scale", "boolean", True, -INF, INF, (), ("--scale", "--noscale")),
    ),
    ("  --i#  do # iterations (default 15).", ("i", "integer", 15, -INF, INF, (), "--i{}")),
    ("  --far[=#]   match far back [default: 27]", ("far", "text", None, -INF, INF, (), "--far={}")),
    (
        "  --plan=<arg> : A plan\n      <arg>: <n>[,<limit>]\n      <limit>: Most (default: 40)",
        ("plan", "text", None, -INF, INF, (), "--plan={}"),
    ),
]


@pytest.mark.parametrize(("text", "expected"), STYLES)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_each_style(text, expected, ending):
    (found,) = read_help(f"Usage: prog [options]\n\nOptions:\n{text}\n\nSee the manual.\n".replace("\n", ending))
    setting = found.setting
    assert (
        setting.name,
        setting.kind,
        setting.default,
        setting.low,
        setting.high,
        setting.values,
        setting.flag,
    ) == expected


def test_only_what_seems_to_steer_the_search_is_in_use_and_the_rest_is_listed():
    text = draft(
        """
  --depth=1..9     how deep [3]
  --seed=0..99     [0]
  --time-limit=N   seconds (default: 60)
  --delete         remove the input
  --input=FILE     what to read
  --level=N        effort (1-9)
""",
        "prog --help",
    )
    assert list(tomllib.loads(text)["parameters"]) == ["depth"]
    assert "#   --input=FILE what to read" in text and "may do anything" in text and "states no default" in text
    completed = tomllib.loads(
        "\n".join(line.removeprefix("# ") if " = {" in line else line for line in text.split("\n"))
    )
    assert list(completed["parameters"]) == ["depth", "seed", "time-limit", "delete", "level"]


def test_no_options_is_an_error():
    with pytest.raises(InputError, match=r"lists no option.*unknown flag"):
        draft("unknown flag\n", "prog --help")


@pytest.mark.parametrize("seed", range(20))
def test_any_text_gives_a_file_that_loads(seed, tmp_path):
    rng, pieces = random.Random(seed), [*"[](){}<>|,=:\"'#\\\t\x1b\n -.09e^", "..", "default", "1e999", "\u2028"]
    lines = ["  --sure=1..9  certain [2]", "More options:"]
    for number, (text, _) in enumerate(rng.sample(STYLES, 12)):
        letters = list(text.replace("--", f"--n{number}", 1))
        for _ in range(rng.randrange(5)):
            letters[rng.randrange(len(letters))] = rng.choice(pieces)
        lines.append("".join(letters))
    (path := tmp_path / "draft.toml").write_text(draft("\n".join(lines), "prog\n--help"))
    assert load_space(path).default()["sure"] == 2


def test_the_draft_of_a_real_parser_passes_the_check(cli):  # noqa: F811
    Path("prog.py").write_text("""import argparse
parser = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)
parser.add_argument("file")
parser.add_argument("-a", "--alpha", type=float, default=0.5, help="weight of the trail")
parser.add_argument("--ants", type=int, default=25, help="size of the colony")
parser.add_argument("--rule", choices=["best", "first"], default="best", help="which move to take")
parser.add_argument("--elite", action=argparse.BooleanOptionalAction, default=True, help="keep the best")
parser.add_argument("--seed", type=int, default=7, help="of the generator")
parser.parse_args()
""")
    Path("space.toml").write_text(cli("spaces", "draft", f"{sys.executable} prog.py --help").out)
    space = load_space(Path("space.toml"))
    assert space.arguments(space.default() | {"elite": False}) == [
        "--alpha",
        "0.5",
        "--ants",
        "25",
        "--rule",
        "best",
        "--no-elite",
    ]
    code, out, _ = cli(
        "check",
        "--space",
        "space.toml",
        "--command",
        f"{sys.executable} prog.py {{params}} {{instance}}",
        "--instances",
        "prog.py",
    )
    assert code == 0 and "failed" not in out
    assert "with its help flag" in cli("spaces", "draft", "sh").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('n = { integer = [1, 2], flag = ["-a", "-b"] }', "a pair such as"),
        ("n = { integer = [1, 2] }\n[candidates]\nx = { m = 1 }", "line 4: the candidate x: .* no parameter 'm'"),
        ("n = { integer = [1, 2] }\n[candidates]\nx = { n = 3 }", "3 is not in"),
        ("n = { integer = [1, 2] }\n[candidates]\nx = 3", "as a table"),
    ],
)
def test_bad_pairs_and_candidates(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(f"[parameters]\n{text}")
    with pytest.raises(InputError, match=message):
        load_space(tmp_path / "s.toml")


@pytest.mark.parametrize("listed", ["[candidates]\nsecret = { n = 77777 }", "[[candidates]]\nn = 77777"])
def test_a_space_can_list_candidates(listed, tmp_path):
    import tuner

    (tmp_path / "s.toml").write_text(f"[parameters]\nn = {{ integer = [1, 99999], default = 5 }}\n{listed}")
    options = {"instances": range(8), "test": [], "budget": "60runs", "jobs": 1, "report": False, "deterministic": True}
    result = tuner.race(
        space=tmp_path / "s.toml", function=lambda p, *_: 2 - (p["n"] == 77777), out=tmp_path / "o", **options
    )
    assert result.params == {"n": 77777}
