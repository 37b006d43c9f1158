"""The bundled space against the real solver."""

import itertools
import random
import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.tuner.targets.conftest import command_target
from tuner.costs import Steps, Time
from tuner.runs import Status
from tuner.space import load_space
from tuner.space.values import as_text

pytestmark = pytest.mark.skipif(not shutil.which("cadical"), reason="CaDiCaL is not installed (apt install cadical)")


def write(path, variables, clauses):
    path.write_text(f"p cnf {variables} {len(clauses)}\n" + "".join(f"{' '.join(map(str, c))} 0\n" for c in clauses))
    return path


def pigeons(path, holes):
    rows = [range(1 + pigeon * holes, 1 + (pigeon + 1) * holes) for pigeon in range(holes + 1)]
    apart = [(-a, -b) for one, other in itertools.combinations(rows, 2) for a, b in zip(one, other, strict=True)]
    return write(path, holes * (holes + 1), rows + apart)


def test_defaults_and_ranges_are_cadicals_own():
    text = subprocess.run(["cadical", "--help"], capture_output=True, text=True, check=True).stdout
    options = {name: rest for name, *rest in re.findall(r"--(\w+)=(\S+) .*\[(\S+)\]", text)}
    space = load_space("cadical")
    if subprocess.run(["cadical", "--version"], capture_output=True, text=True).stdout.strip() != "sc2021":
        pytest.skip("the space states the defaults of CaDiCaL sc2021, and another version is installed")
    assert list(space.default()) == list(space.names)
    for name, values in space.corner_values().items():
        allowed, default = options[name]
        if allowed == "bool":
            assert as_text(space.default()[name]) == default
        else:
            low, high = map(float, allowed.split(".."))
            assert space.default()[name] == float(default) and low <= min(values) <= max(values) <= high


def test_samples_solve_and_are_verified(tmp_path, closing, once):
    rng = random.Random(1)
    triples = ([rng.choice((-v, v)) for v in rng.sample(range(1, 101), 3)] for _ in range(480))
    planted = write(tmp_path / "a b.cnf", 100, [c for c in triples if any((x > 0) == (x % 2 == 0) for x in c)])
    space, generator = load_space("cadical"), np.random.default_rng(1)
    target = closing(command_target("cadical -q {params} --seed={seed} {instance}", space, Time(10)))
    for params in [space.default(), *(space.sample(generator) for _ in range(20))]:
        outcomes = [once(target, path, params=params) for path in (planted, pigeons(tmp_path / "holes.cnf", 5))]
        assert [(o.status, o.answer) for o in outcomes] == [(Status.SOLVED, "sat"), (Status.SOLVED, "unsat")]
    assert once(target, pigeons(tmp_path / "hard.cnf", 14), 0.05, space.default())[:2] == (Status.UNSOLVED, 0.05)


def test_conflicts_as_steps(tmp_path, closing, once):
    space, holes = load_space("cadical"), pigeons(tmp_path / "holes.cnf", 6)
    template = "cadical -c {cutoff} {params} --seed={seed} {instance}"
    target = closing(command_target(template, space, Steps(1e6), read_cost=r"^c conflicts: +(\d+)"))
    full, again, capped = (once(target, holes, limit, space.default()) for limit in (1e6, 1e6, 20))
    assert full[:2] == again[:2] and full.status == Status.SOLVED and full.cost > 100
    assert capped[:2] == (Status.UNSOLVED, 20)
