"""A recipe: the generator, the size and the seeds that make an instance set."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tuner.bundled import bundled
from tuner.errors import InputError, suggestion
from tuner.text import read_toml

MAX_INSTANCES = 100_000

_SHARED_KEYS = ("description", "generator", "variables", "clauses", "cutoff", "train", "test")
_GENERATOR_KEYS = {"uniform": "k", "planted": "keep"}


class Half(NamedTuple):
    seeds: tuple[int, ...] = ()
    digest: str | None = None
    """A hash over its formulas, which shows that the seeds still give what they gave."""


@dataclass(frozen=True)
class Recipe:
    path: Path
    description: str
    generator: str
    variables: int
    clauses: int
    k: int
    keep: tuple[float, ...]
    """For `planted`: the relative chance of keeping a clause with 1, 2, ... true literals."""
    cutoff: float | None
    """The recommended one, in steps."""
    train: Half
    test: Half

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def halves(self) -> dict[str, Half]:
        return {"train": self.train, "test": self.test}

    def file_name(self, seed: int) -> str:
        return f"{self.name}-{seed:04}.cnf"


def find_recipe(name: str) -> Recipe:
    """A bundled set by its name, or a recipe by its path."""
    sets = bundled("instances")
    if name in sets or name.lower().endswith(".toml"):
        return read_recipe(sets.get(name, Path(name)))
    raise InputError(f"{name!r} is neither a bundled set nor a recipe's .toml file. {suggestion(name, sets)}")


def read_recipe(path: Path) -> Recipe:
    table = _Table(read_toml(path), path)
    generator = table.get("generator", '"uniform" or "planted"', lambda value: str(value) in _GENERATOR_KEYS)
    table.allow(*_SHARED_KEYS, _GENERATOR_KEYS[generator])
    keep = table.get("keep", "a list of numbers", _are_numbers) if generator == "planted" else []
    cutoff = table.get("cutoff", "a number of steps, at least 1", lambda x: _are_numbers([x]) and x >= 1, needed=False)
    recipe = Recipe(
        path=path,
        description=table.get("description", "text", _is_text, needed=False) or "",
        generator=generator,
        variables=table.count("variables"),
        clauses=table.count("clauses"),
        k=len(keep) or table.count("k"),
        keep=tuple(map(float, keep)),
        cutoff=None if cutoff is None else float(cutoff),
        train=_half(table.inner("train")),
        test=_half(table.inner("test")) if "test" in table.values else Half(),
    )
    seed, times = Counter(recipe.train.seeds + recipe.test.seeds).most_common(1)[0]
    if times > 1:
        raise InputError(f"{path}: seed {seed} is used {times} times. Give each instance a seed of its own.")
    return recipe


@dataclass
class _Table:
    values: dict[str, Any]
    path: Path
    prefix: str = ""

    def get(self, key: str, expected: str, is_right: Callable[[Any], bool], *, needed: bool = True) -> Any:
        if key not in self.values:
            if needed:
                raise InputError(f"{self.path}: the recipe lacks `{self.prefix}{key}`, which is {expected}.")
            return None
        if not is_right(value := self.values[key]):
            raise InputError(f"{self.path}: `{self.prefix}{key}` must be {expected}, not {value!r:.60}.")
        return value

    def count(self, key: str) -> int:
        return int(self.get(key, "a whole number, at least 1", lambda value: _is_whole(value) and value >= 1))

    def inner(self, key: str) -> "_Table":
        return _Table(self.get(key, "a table with `seeds`", lambda value: type(value) is dict), self.path, f"{key}.")

    def allow(self, *keys: str) -> None:
        for key in self.values:
            if key not in keys:
                raise InputError(f"{self.path}: `{self.prefix}{key}` is no key of this recipe. {suggestion(key, keys)}")


def _half(table: _Table) -> Half:
    table.allow("seeds", "digest")
    expected = f"a list of whole numbers or {{ first = 1, last = 100 }}, with 1 to {MAX_INSTANCES:,} seeds"
    seeds = _seeds(table.get("seeds", expected, lambda value: bool(_seeds(value))))
    return Half(seeds, table.get("digest", "text", _is_text, needed=False))


def _seeds(value: Any) -> tuple[int, ...]:
    """The seeds of a list or a range, or none if the value is neither."""
    if type(value) is dict and value.keys() == {"first", "last"} and all(map(_is_whole, value.values())):
        first, last = int(value["first"]), int(value["last"])
        return tuple(range(first, last + 1)) if last - first < MAX_INSTANCES else ()
    is_list = type(value) is list and len(value) <= MAX_INSTANCES and all(map(_is_whole, value))
    return tuple(map(int, value)) if is_list else ()


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_whole(value: Any) -> bool:
    return _are_numbers([value]) and value >= 0 and value == int(value)


def _are_numbers(values: Any) -> bool:
    return type(values) is list and bool(values) and all(type(x) in (int, float) and abs(x) < 2**64 for x in values)
