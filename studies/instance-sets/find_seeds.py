"""Finds the seeds of the bundled uniform sets: the first ones whose formula probSAT solves within a limit.

    python studies/instance-sets/find_seeds.py [SET ...]

Every attempt is appended to seeds/SET.csv, so the search can be stopped and continued. A solved seed's row holds its
model, as hexadecimal bits from variable 1 on. The seeds and their digests are written to the set's recipe.
"""

import argparse
import csv
import itertools
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvers.solver import Solver
from tuner.instances.recipe import Recipe, read_recipe
from tuner.sat.sets import generate, joint_digest

HERE = Path(__file__).parent
RECIPES = HERE.parents[1] / "instances"


class Plan(NamedTuple):
    instances: int
    steps: float


PLANS = {
    "3sat250": Plan(200, 3e6),
    "3sat1k": Plan(40, 2e7),
    "3sat10k": Plan(18, 6e7),
    "5sat500": Plan(50, 2e7),
    "7sat90": Plan(30, 5e6),
}


def find_seeds(recipe: Recipe, plan: Plan, log: Path) -> list[int]:
    if not log.exists():
        log.parent.mkdir(exist_ok=True)
        log.write_text("seed,steps,model\n")
    with log.open(newline="") as file:
        solved = {int(row["seed"]): bool(row["model"]) for row in csv.DictReader(file)}

    def is_solved(seed: int) -> bool:
        if seed not in solved:
            answer = Solver("probsat").solve(generate(recipe, seed), seed=seed, steps=plan.steps)
            model = "" if answer.values is None else np.packbits(answer.values).tobytes().hex()
            solved[seed] = bool(model)
            with log.open("a") as file:
                file.write(f"{seed},{answer.steps},{model}\n")
        return solved[seed]

    return list(itertools.islice(filter(is_solved, itertools.count(1)), plan.instances))


def write_halves(recipe: Recipe, seeds: list[int]) -> None:
    """Deal the seeds to the two halves in turn, in place of those that the recipe has."""
    text = re.split(r"^\[train\]", recipe.path.read_text(), flags=re.MULTILINE)[0].rstrip() + "\n"
    for name, half in (("train", seeds[::2]), ("test", seeds[1::2])):
        listed = textwrap.indent(textwrap.fill(", ".join(map(str, half)) + ",", 118), "  ")
        digest = joint_digest(generate(recipe, seed).digest for seed in half)
        text += f'\n[{name}]\nseeds = [\n{listed}\n]\ndigest = "{digest}"\n'
    recipe.path.write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(description="Find the satisfiable seeds of the bundled uniform sets.")
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(PLANS)}; all by default")
    names = parser.parse_args().sets or list(PLANS)
    if unknown := [name for name in names if name not in PLANS]:
        parser.error(f"there is no plan for {unknown[0]!r}; add one to PLANS")
    for name in names:
        recipe = read_recipe(RECIPES / f"{name}.toml")
        seeds = find_seeds(recipe, PLANS[name], HERE / "seeds" / f"{name}.csv")
        write_halves(recipe, seeds)
        print(f"{name}: kept {len(seeds)} of the first {seeds[-1]} seeds")


if __name__ == "__main__":
    main()
