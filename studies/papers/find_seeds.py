"""Chooses the satisfiable formulas of the small uniform sets, in the way of the bundled ones.

python -m studies.papers.find_seeds
"""

import importlib

from studies.papers.shared.workload import SETS
from tuner.instances.recipe import read_recipe

STEPS = 1e6
INSTANCES = {"3sat10": 200, "3sat50": 200, "5sat100": 120, "7sat40": 120}


def main() -> None:
    finder = importlib.import_module("studies.instance-sets.find_seeds")
    for name, instances in INSTANCES.items():
        recipe = read_recipe(SETS / f"{name}.toml")
        seeds = finder.find_seeds(recipe, finder.Plan(instances, STEPS), SETS / "seeds" / f"{name}.csv")
        finder.write_halves(recipe, seeds)
        print(f"{name}: kept {len(seeds)} of the first {seeds[-1]} seeds")


if __name__ == "__main__":
    main()
