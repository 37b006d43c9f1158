"""What the stored runs depend on. A study goes on only while all of it stays the same."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from tuner.amounts import parse_duration, parse_memory
from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.runs import Instance, Status
from tuner.store.reader import Reader
from tuner.study.target_identity import target_changes, target_identity
from tuner.targets.limits import backstop


def identity(setup: Setup) -> dict[str, Any]:
    definition, measure = setup.definition, setup.measure
    timeout = parse_duration(definition.timeout, "timeout") if definition.timeout else None
    return {
        "space": setup.space.fingerprint,
        "default": setup.initial[0],
        "cost": measure.cost,
        "cutoff": f"{measure.cutoff:.15g} {measure.unit}",
        "maximize": measure.maximize,
        "deterministic": setup.deterministic,
        "read_cost": definition.read_cost,
        "success": definition.success,
        "target": target_identity(setup),
        # A built-in solver has no timeout, and its memory only bounds a cache.
        "memory": parse_memory(definition.memory) if definition.memory and not setup.solver else None,
        "timeout": None if setup.solver else backstop(measure, timeout),
    }


def require_unchanged(now: dict[str, Any], setup: Setup, store: Reader, same_target: bool) -> None:
    """With `same_target`, the user vouches that the target behaves as it did."""
    then = now | store.fact("identity")
    changes = [
        "the space" if name == "space" else f"`{name}` (from {then[name]!r} to {value!r})"
        for name, value in now.items()
        if then[name] != value and name not in ("target", "memory", "timeout")
    ]
    for split, instances in ("train", setup.train), ("test", setup.test):
        changes += _instance_changes(split, store.instances(split), instances)
    of_target = [] if same_target else [*target_changes(then["target"], now["target"]), *_limits(then, now, store)]
    if changes or of_target:
        raise InputError(
            f"the runs stored in {store.path.parent} no longer hold, because of a change in "
            f"{' and in '.join(changes + of_target)}. Undo the change to continue, or start a new study with another "
            f"`--out`.{'' if changes else ' If the change cannot alter the outcome of a run, add `--same-target`.'}"
        )


def _limits(then: dict[str, Any], now: dict[str, Any], store: Reader) -> Iterator[str]:
    """A limit may change as long as no stored run would have ended otherwise."""

    def any_run(condition: str, *values: object) -> bool:
        return bool(store.query(f"SELECT 1 FROM runs WHERE {condition} LIMIT 1", *values))

    for name in ("memory", "timeout"):
        old, new = then[name] or math.inf, now[name] or math.inf
        if new > old and any_run("status = ? AND instr(detail, ?)", Status.FAILED, f"--{name}"):
            yield f"`{name}` (some runs failed at the old limit)"
        elif new < old and (name == "memory" or any_run("status < ? AND wall > ?", Status.FAILED, new)):
            yield f"`{name}` (some runs may exceed the new limit)"


def _instance_changes(split: str, then: list[tuple[str, str]], now: Sequence[Instance]) -> list[str]:
    keys = [instance.key.encode(errors="backslashreplace").decode() for instance in now]
    if [key for _, key in then] == keys:
        return []
    old, new = {key: name for name, key in then}, {key: one.name for key, one in zip(keys, now, strict=True)}
    names = sorted({(old | new)[key] for key in old.keys() ^ new.keys()})
    which = f"{', '.join(names[:3])}{', ...' if len(names) > 3 else ''}" if names else "their order"
    return [f"the {'training' if split == 'train' else 'test'} instances ({which})"]
