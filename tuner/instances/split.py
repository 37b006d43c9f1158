"""Divides instances into a training and a test split that share no content."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from tuner.errors import InputError
from tuner.instances.sources import Collector, Found, Kind, Source
from tuner.runs import Instance
from tuner.text import note


@dataclass(frozen=True)
class Split:
    train: list[Instance]
    test: list[Instance]
    notes: list[str] = field(default_factory=list)
    """What the user should know: duplicates dropped, strays skipped."""
    cutoff: float | None = None
    """A recipe's recommended cutoff, in steps."""


def load_split(
    instances: Source,
    test: Source | None = None,
    *,
    kind: Kind,
    lenient: bool = False,
    base: Path | None = None,
    endings: tuple[str, ...] = (),
) -> Split:
    """The instances to tune on and those to validate on.

    Without `test`, `instances` is halved, and `test=[]` asks for no test split. `kind` says who runs them: a built-in
    solver (`cnf`), a command (`files`) or a function (`labels`). Relative paths start at `base`, the current folder
    unless given. With `endings`, a folder's files of other kinds are skipped. A single instance is its own test.
    """
    base = Path.cwd() if base is None else base.absolute()
    found = Collector("instances", kind, lenient, base, endings).collect(instances)
    notes = list(found.notes)
    pool = _distinct(found.instances + (found.own_test or []), notes)
    if not pool:
        raise _nothing_in(instances, "instances", notes)
    if test is None:
        return Split(*_halves(pool, found, notes), notes, found.cutoff)

    held = Collector("test", kind, lenient, base, endings).collect(test)
    notes += [line for line in held.notes if line not in notes]
    held_out = _distinct(held.own_test or held.instances, notes)
    if not held_out and (held.notes or isinstance(test, str | os.PathLike)):
        raise _nothing_in(test, "test", held.notes)
    return Split(*_apart(pool, held_out, found, notes), notes, found.cutoff)


def _distinct(instances: list[Instance], notes: list[str]) -> list[Instance]:
    first: dict[str, Instance] = {}
    dropped = []
    for instance in instances:
        kept = first.setdefault(instance.key, instance)
        if kept is not instance:
            dropped.append(instance.name if instance.name == kept.name else f"{instance.name} (as {kept.name})")
    notes += note("Dropped duplicates", dropped)
    return list(first.values())


def _halves(pool: list[Instance], found: Found, notes: list[str]) -> tuple[list[Instance], list[Instance]]:
    if found.own_test:
        own = {instance.key for instance in found.instances}
        return [one for one in pool if one.key in own], [one for one in pool if one.key not in own]
    if len(pool) == 1:
        notes.append("There is one instance, so the test repeats it with fresh seeds.")
        return pool, pool
    # A cut through the order of hashes moves at most one instance across when another joins the set.
    ordered = sorted(pool, key=lambda instance: hashlib.sha256(instance.key.encode(errors="replace")).digest())
    middle = (len(ordered) + 1) // 2
    return ordered[:middle], ordered[middle:]


def _apart(
    train: list[Instance], test: list[Instance], found: Found, notes: list[str]
) -> tuple[list[Instance], list[Instance]]:
    """Make the splits disjoint. Shared instances leave the test split, unless that would leave none of it."""
    train_keys, test_keys = {one.key for one in train}, {one.key for one in test}
    if train_keys == test_keys:
        notes += ["The test instances are the training instances, so they were split in half."] * (len(train) > 1)
        return _halves(train, found, notes)
    if test_keys <= train_keys:
        notes += note("Kept out of training, being test instances", [one.name for one in test])
        return [one for one in train if one.key not in test_keys], test
    notes += note("Dropped from the test split, being trained on", [one.name for one in test if one.key in train_keys])
    return train, [one for one in test if one.key not in train_keys]


def _nothing_in(source: Source, role: str, notes: list[str]) -> InputError:
    what = os.fspath(source) if isinstance(source, str | os.PathLike) else role
    return InputError(" ".join([f"{what} holds no usable instance.", *notes, "Give at least one."]))
