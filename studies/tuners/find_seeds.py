"""Chooses the instances of each set, and writes their seeds to its recipe.

    python -m studies.tuners.find_seeds

A seed is kept if probSAT, with settings that suit the family, needs on average at most an eighth of the cutoff. So
every formula is satisfiable, and a good configuration's score does not hang on a few timeouts.
"""

import itertools
import re
import textwrap

from solvers.solver import Solver
from studies.tuners.scenarios import SCENARIOS, Scenario
from tuner.sat.sets import generate, joint_digest

INSTANCES = 100
PROBES = 20
SHARE_OF_CUTOFF = 1 / 8
PUBLISHED = {"restart": "luby", "interval": 5.0}
SETTINGS = {"qhid": {"cb": 5.0, "restart": "fixed", "interval": 1.5}}


def is_kept(scenario: Scenario, seed: int) -> bool:
    solver, formula = Solver("probsat", SETTINGS.get(scenario.name, PUBLISHED)), generate(scenario.recipe, seed)
    left = PROBES * SHARE_OF_CUTOFF * scenario.cutoff
    for probe in range(PROBES):
        left -= solver.solve(formula, probe, int(left) + 1).steps
        if left <= 0:
            return False
    return True


def write_seeds(scenario: Scenario) -> None:
    seeds = list(itertools.islice((seed for seed in itertools.count(1) if is_kept(scenario, seed)), INSTANCES))
    text = re.split(r"^\[train\]", scenario.recipe_path.read_text(), flags=re.MULTILINE)[0].rstrip() + "\n"
    for name, half in (("train", seeds[::2]), ("test", seeds[1::2])):
        listed = textwrap.indent(textwrap.fill(", ".join(map(str, half)) + ",", 118), "  ")
        digest = joint_digest(generate(scenario.recipe, seed).digest for seed in half)
        text += f'\n[{name}]\nseeds = [\n{listed}\n]\ndigest = "{digest}"\n'
    scenario.recipe_path.write_text(text)
    print(f"{scenario.name}: kept {len(seeds)} of the first {seeds[-1]} seeds")


if __name__ == "__main__":
    for each in SCENARIOS.values():
        write_seeds(each)
