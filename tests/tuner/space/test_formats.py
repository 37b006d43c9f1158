import random
import re

import pytest

from tuner.errors import InputError
from tuner.space import load_space

IRACE = """\
# name  switch    type   domain   (Schöning)
ants    "--ants " i,log  (5, 100) | algo %in% c("as", 'm#s') | depth == 2  # it's a comment
algo    "--"      c      (as, "m#s", acs)
depth   "-d="     o      (1, 2, 10) | algo != "as"
elite.n ""        c      ("", "--elite 3")
rho     "--rho "  r      (0.00001, 1)
top     "--top "  i      ("rho * 10", "max(ants, 10)") | depth > 1
fixed   "--v1 -x " c     (no)

[forbidden]
algo == "acs" &
  rho > 0.5

[global]
digits = 2
"""
OLD_PCS = """\
@1:mode {+, x, no}[x]  # was @1:mode [0, 1][0]
@1:first-run[1,1e10][100]il
noise [0, 1] [0.5]
level {1,2,3} [2]
Conditionals:
@1:first-run|@1:mode in {+,x}
@1:first-run | level in {2, 3}
Forbidden:
{@1:mode=no, level=3}
"""
NEW_PCS = """\
size ordinal {30, 20, 10} [20]
a integer [0, 9] [1]
b real [0.1, 10] [2] log
c categorical {on, off} [on]
c | size > 20 || a < 2 && b > 1
{a > b && size != 30}
"""
TOML = """\
forbidden = ["max-flips > 5 and mode == 'größer'"]
[parameters]
max-flips = { integer = [1, 9] }
mode = { choice = ["größer", "kleiner"] }
"""
FILES = {"irace": IRACE, "old": OLD_PCS, "new": NEW_PCS, "toml": TOML}


def samples(space, count=300):
    rng = random.Random(1)
    return [space.sample(rng) for _ in range(count)]


def test_irace(space_of):
    space = space_of(IRACE)
    for c in samples(space):
        assert ("depth" in c) == (c["algo"] != "as")
        assert ("ants" in c) == (c["algo"] != "acs" or c["depth"] == "2")
        assert ("top" in c) == ("ants" in c and c.get("depth") in ("2", "10"))
        assert "top" not in c or c["rho"] * 10 <= c["top"] <= max(c["ants"], 10)
        assert c["algo"] != "acs" or c["rho"] <= 0.5
    given = {"ants": 20, "algo": "m#s", "depth": 2, "elite.n": "--elite 3", "rho": 1e-5, "top": 0}
    words = "--ants 20 --m#s -d=2 --elite 3 --rho 0.00001 --top 0 --v1 -x no"
    assert space.arguments(space.validate(given)) == words.split()
    assert space.arguments({"elite.n": ""}) == []


def test_irace_digits_round_reals_but_keep_the_bounds_apart(space_of):
    space = space_of('a "" r (0, 1)\nb "" r (0.001, 0.002)\n[global]\ndigits=2')
    assert space.decode([1 / 3, 0.9]) == {"a": 0.33, "b": 0.002}


def test_irace_warns_of_a_value_that_never_occurs(space_of, caplog):
    space = space_of(IRACE.replace('algo != "as"', 'algo == "asc"'))
    assert re.search("line 4: algo never has the value 'asc'. Did you mean", caplog.text)
    assert "depth" not in [dimension.name for dimension in space.dimensions]


def test_old_pcs(space_of):
    space = space_of(OLD_PCS)
    assert space.default() == {"@1:mode": "x", "@1:first-run": 100, "noise": 0.5, "level": "2"}
    assert (space.dimensions[1].size, space.dimensions[1].log) == (10**10, True)
    for c in samples(space):
        assert ("@1:first-run" in c) == (c["@1:mode"] != "no" and c["level"] != "1")
        assert (c["@1:mode"], c["level"]) != ("no", "3")


def test_new_pcs(space_of):
    for c in samples(space_of(NEW_PCS)):
        assert ("c" in c) == (c["size"] == "10" or (c["a"] < 2 and c["b"] > 1))
        assert c["a"] <= c["b"] or c["size"] == "30"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("kind", FILES)
def test_encodings_line_ends_and_stray_spaces_change_nothing(space_of, kind, encoding):
    untidy = "".join(f" \t{line.replace(', ', ' ,  ')}  \r\n\r\n" for line in FILES[kind].splitlines())
    assert space_of(untidy, encoding) == space_of(FILES[kind])


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("irace", "i,log", "i,lg", "line 2: .*Did you mean 'i,log'"),
        ("irace", "| algo !=", "| alog !=", "line 4: .*Did you mean 'algo'"),
        ("irace", '!= "as"', "!= as", "line 4: .*needs quotes"),
        ("irace", "| algo !=", "algo !=", "line 4: .*condition starts with"),
        ("irace", '| algo != "as"', "| top > 1", "line [247]: .*circle"),
        ("irace", '"--rho "', "--rho", "line 6: expected `name"),
        ("irace", "(0.00001, 1)", "(0,5, 1)", "line 6: .*two bounds"),
        ("irace", "(0.00001, 1)", "(2, 1)", "line 6: .*Swap them"),
        ("irace", "(5, 100)", "(0, 100)", "line 2: a log scale needs bounds above 0"),
        ("irace", "(no)", "(no", "line 8: .*no closing"),
        ("irace", "(no)", "(no, no)", "line 8: .*listed twice"),
        ("irace", "fixed ", "algo ", "line 8: 'algo' is defined twice"),
        ("irace", "rho > 0.5", "roh > 0.5", "line 11: .*Did you mean 'rho'"),
        ("irace", "[forbidden]", "[forbiden]", r"line 10: .*Did you mean '\[forbidden\]'"),
        ("irace", "digits", "digit", "line 15: .*Did you mean 'digits'"),
        ("old", "[0.5]", "[1.5]", r"line 3: the default of noise '1.5' is not in \[0, 1\]"),
        ("old", "[0.5]", "", "line 3: expected"),
        ("old", "| level", "| levle", "line 7: .*Did you mean 'level'"),
        ("old", "@1:first-run|", "@1:frist-run|", "line 6: .*Did you mean '@1:first-run'"),
        ("old", "mode=no", "mode=noo", "line 9: .*Did you mean 'no'"),
        ("old", "mode=no, level=3", "mode=x, level=2", "the defaults are not allowed"),
        ("new", "integer", "interger", "line 2: .*Did you mean 'integer'"),
        ("new", "log", "lgo", "line 3: .*Did you mean 'log'"),
        ("toml", "integer", "intger", "line 3: max-flips: .*Did you mean 'integer'"),
        ("toml", "integer", "float", "line 3: .*Did you mean 'real'"),
        ("toml", "[1, 9]", "[1, 9.5]", "line 3: .*not a whole number"),
        ("toml", "[1, 9]", "[1, inf]", "line 3: .*finite"),
        ("toml", "[1, 9]", "[1, 9], default = 10", "line 3: .*default 10 is not in"),
        ("toml", "[1, 9]", "[1, 9], flag = '-f'", "line 3: .*needs {}"),
        ("toml", "[1, 9]", "[1, 9], when = 'mode'", "line 3: .*not a condition"),
        ("toml", "[1, 9]", "[1, 9], when = 'mode > 1'", "line 3: mode is not a number"),
        ("toml", "{ integer = [1, 9] }", "[{real=[0,1]},\n{real=[1,2]}]", "line 4: .*can never apply"),
        ("toml", "{ integer = [1, 9] }", "[1, 9]", "line 3: max-flips needs a domain"),
        ("toml", "'größer'", "'grösser'", "line 1: .*Did you mean 'größer'"),
        ("toml", "[parameters]", "[paramters]", "line 2: .*Did you mean 'parameters'"),
        ("toml", "[parameters]", "[parameters]\nsolver = 'x'", "line 3: solver must stand above"),
        ("toml", "forbidden", "format = 2\nforbidden", "Upgrade"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(space_of, kind, old, new, message):
    with pytest.raises(InputError, match=message):
        space_of(FILES[kind].replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no parameters"), ("p cnf 1 1\n1 0\n", "line 1: .*declares no"), ('parameterFile = "p"', "--scenario")],
)
def test_other_files_are_refused(space_of, text, message):
    with pytest.raises(InputError, match=message):
        space_of(text)


def test_names_and_relative_paths(tmp_path):
    (tmp_path / "mine").write_text(NEW_PCS)
    assert load_space("mine", tmp_path).names == ("size", "a", "b", "c")
    with pytest.raises(InputError, match="Did you mean 'probsat'"):
        load_space("probsta", tmp_path)


@pytest.mark.parametrize("kind", FILES)
def test_random_damage_gives_a_working_space_or_a_message(space_of, kind):
    rng, loaded = random.Random(kind), 0
    pieces = re.findall(r"\w+|\W", FILES[kind])
    for _ in range(300):
        damaged = list(pieces)
        for _ in range(rng.randint(1, 2)):
            damaged[rng.randrange(len(damaged))] = rng.choice([*pieces, "", "-", "1e999", "true", "\\"])
        try:
            space = space_of("".join(damaged))
        except InputError:
            continue
        loaded += 1
        configuration = space.sample(rng)
        assert space.validate(configuration) == space.decode(space.encode(configuration)) == configuration
    assert 0 < loaded < 300
