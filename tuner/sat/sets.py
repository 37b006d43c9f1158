"""Makes a recipe's formulas and keeps them as DIMACS files."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from solvers import generators
from solvers.dimacs import read_dimacs, write_dimacs
from solvers.errors import SolverInputError
from solvers.formula import Formula
from tuner.errors import InputError
from tuner.files import CACHE_REMEDY, cache_folder, replacing
from tuner.instances.recipe import Recipe
from tuner.sat import as_input_errors
from tuner.sat.files import remember


def cached_set(recipe: Recipe) -> dict[str, list[tuple[Path, str]]]:
    """The files of each half with their formulas' digests. Missing and damaged files are written anew."""
    shape = hashlib.sha256(_origin(recipe).encode()).hexdigest()[:12]
    return write_set(recipe, cache_folder() / "sets" / f"{recipe.name}-{shape}", is_cache=True)


def write_set(recipe: Recipe, folder: Path, *, is_cache: bool = False) -> dict[str, list[tuple[Path, str]]]:
    """Fill the folder's `train` and `test`. Outside the cache, a file with other content is never replaced."""
    files: dict[str, list[tuple[Path, str]]] = {}
    for name, half in recipe.halves.items():
        paths = {seed: folder / name / recipe.file_name(seed) for seed in half.seeds}
        files[name] = [(path, _ensure(recipe, seed, path, is_cache)) for seed, path in paths.items()]
        digest = joint_digest(digest for _, digest in files[name])
        if half.digest not in (None, digest):
            raise InputError(
                f"{recipe.path}: the {name} formulas have the digest {digest}, not the recipe's {half.digest}. "
                f"If you changed the recipe on purpose, update or remove `{name}.digest`."
            )
    return files


def generate(recipe: Recipe, seed: int) -> Formula:
    with as_input_errors(f"{recipe.path}: "):
        if recipe.generator == "planted":
            return generators.planted(recipe.variables, recipe.clauses, recipe.keep, seed)
        return generators.uniform(recipe.variables, recipe.clauses, recipe.k, seed)


def joint_digest(digests: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:32]


def _ensure(recipe: Recipe, seed: int, path: Path, is_cache: bool) -> str:
    # Generating costs less than reading, so each file is checked against the formula itself and needs no index.
    formula = generate(recipe, seed)
    if not _holds(path, formula):
        with replacing(path, CACHE_REMEDY if is_cache else "Choose another folder.") as temporary:
            if not is_cache and path.exists():
                raise InputError(f"{path} exists and holds something else. Remove it or choose another folder.")
            write_dimacs(formula, temporary, comment=f"{_origin(recipe)}, seed {seed}")
    return remember(formula).digest


def _holds(path: Path, formula: Formula) -> bool:
    try:
        return read_dimacs(path).digest == formula.digest
    except SolverInputError:
        return False


def _origin(recipe: Recipe) -> str:
    keep = f", keep {list(recipe.keep)}" if recipe.keep else ""
    return f"{recipe.generator} {recipe.k}-SAT, {recipe.variables} variables, {recipe.clauses} clauses{keep}"
