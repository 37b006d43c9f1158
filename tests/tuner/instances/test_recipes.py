import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from solvers.generators import hidden_assignment
from tuner.bundled import bundled
from tuner.errors import InputError
from tuner.instances import load_split
from tuner.instances.recipe import find_recipe
from tuner.sat.sets import generate, joint_digest

SEEDS = Path(__file__).parents[3] / "studies/instance-sets/seeds"
RECIPE = """
generator = "uniform"
variables = 10
clauses = 20
k = 3
cutoff = 1e4
train.seeds = [7, 5, 6]
test.seeds = { first = 1, last = 2 }
"""


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.setenv("TUNER_CACHE", str(tmp_path / "cache"))
    (tmp_path / "tiny.toml").write_text(RECIPE)
    return tmp_path / "tiny.toml"


def seeds(instances):
    return [int(one.name.removeprefix("tiny-").removesuffix(".cnf")) for one in instances]


def known_model(recipe, seed, rows):
    if recipe.generator == "planted":
        return hidden_assignment(recipe.variables, seed)
    return np.unpackbits(np.frombuffer(bytes.fromhex(rows[seed]), np.uint8))[: recipe.variables]


@pytest.mark.parametrize("name", bundled("instances"))
def test_bundled_sets_are_unchanged_and_satisfiable(name):
    recipe, rows = find_recipe(name), {}
    if recipe.generator == "uniform":
        lines = (SEEDS / f"{name}.csv").read_text().splitlines()
        rows = {int(row["seed"]): row["model"] for row in csv.DictReader(lines)}
    for half in recipe.halves.values():
        formulas = {seed: generate(recipe, seed) for seed in half.seeds}
        assert joint_digest(formula.digest for formula in formulas.values()) == half.digest
        assert all(formula.satisfied_by(known_model(recipe, seed, rows)) for seed, formula in formulas.items())


def test_a_bundled_set_by_name(tmp_path):
    (tmp_path / "qhid").mkdir()
    split = load_split("qhid", kind="cnf", base=tmp_path)
    assert (len(split.train), len(split.test), split.cutoff) == (100, 100, 1e6)
    assert "./qhid" in split.notes[0]


@pytest.mark.parametrize("kind", ["cnf", "files"])
def test_a_recipe_keeps_its_own_halves(recipe, kind):
    for test in None, recipe:
        split = load_split(recipe, test, kind=kind)
        assert (seeds(split.train), seeds(split.test), split.cutoff) == ([7, 5, 6], [1, 2], 1e4)
    assert seeds(load_split(recipe, [], kind=kind).train) == [7, 5, 6, 1, 2]
    assert load_split([split.test[0].path], kind=kind).train[0].key == split.test[0].key


def test_a_damaged_cache_heals_and_a_sound_one_is_left_alone(recipe):
    before = load_split(recipe, kind="files")
    sound = before.test[0].path.stat()
    before.train[0].path.unlink()
    before.train[1].path.write_text("p cnf 10 20\n1 ")
    before.train[2].path.write_text(before.test[0].path.read_text())
    assert load_split(recipe, kind="files") == before
    assert before.test[0].path.stat().st_ino == sound.st_ino


def test_processes_may_generate_at_once(recipe):
    recipe.write_text(RECIPE.replace("[7, 5, 6]", "{ first = 3, last = 300 }"))
    code = "import sys, tuner.instances as i; print(i.load_split(sys.argv[1], kind='files'))"
    both = [subprocess.Popen([sys.executable, "-c", code, recipe], stdout=subprocess.PIPE, text=True) for _ in "ab"]
    assert {process.communicate()[0] for process in both} == {f"{load_split(recipe, kind='files')}\n"}


def test_an_unusable_cache_names_the_remedy(recipe, monkeypatch):
    monkeypatch.setenv("TUNER_CACHE", str(recipe))
    with pytest.raises(InputError, match="TUNER_CACHE"):
        load_split(recipe, kind="cnf")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("uniform", "normal", '"uniform" or "planted"'),
        ("clauses", "clause", "Did you mean 'clauses'"),
        ("k = 3", "", "lacks `k`"),
        ("k = 3", "k = true", "`k` must be a whole number"),
        ("k = 3", "k = 11", "at least 11 variables"),
        ("20", "1e15", "200,000,000 clauses"),
        ("1e4", "nan", "`cutoff` must be"),
        ("7, 5", "7, 2", "seed 2 is used 2 times"),
        ("7, 5, 6", "", "`train.seeds` must be"),
        ("last = 2", "last = 1e12", "`test.seeds` must be"),
        ("k = 3", 'k = 3\ntest.digest = "0"', "test formulas have the digest"),
        ("= 10", "10", "line 3"),
    ],
)
def test_a_wrong_recipe_is_refused(recipe, old, new, cause):
    recipe.write_text(RECIPE.replace(old, new))
    with pytest.raises(InputError, match=rf"tiny\.toml.*{cause}"):
        load_split(recipe, kind="cnf")
