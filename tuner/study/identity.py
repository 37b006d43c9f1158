"""What the stored runs depend on. A study goes on only while all of it stays the same."""

from collections.abc import Sequence

from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.runs import Instance
from tuner.store.reader import Reader


def identity(setup: Setup) -> dict[str, object]:
    definition, measure = setup.definition, setup.measure
    return {
        "space": setup.space.fingerprint,
        "default": setup.initial[0],
        "cost": measure.cost,
        "cutoff": f"{measure.cutoff:.15g} {measure.unit}",
        "maximize": measure.maximize,
        "deterministic": setup.deterministic,
        **{name: getattr(definition, name) for name in ("command", "read_cost", "success", "function")},
    }


def require_unchanged(setup: Setup, store: Reader) -> None:
    then = store.fact("identity")
    changes = [
        "the space" if name == "space" else f"`{name}` (from {then[name]!r} to {value!r})"
        for name, value in identity(setup).items()
        if name in then and then[name] != value
    ]
    for split, instances in ("train", setup.train), ("test", setup.test):
        changes += _instance_changes(split, store.instances(split), instances)
    if changes:
        raise InputError(
            f"the runs stored in {store.path.parent} no longer hold, because of a change in "
            f"{' and in '.join(changes)}. Undo the change to continue, or start a new study with another `--out`."
        )


def _instance_changes(split: str, then: list[tuple[str, str]], now: Sequence[Instance]) -> list[str]:
    if [key for _, key in then] == [instance.key for instance in now]:
        return []
    old, new = {key: name for name, key in then}, {instance.key: instance.name for instance in now}
    names = sorted({(old | new)[key] for key in old.keys() ^ new.keys()})
    which = f"{', '.join(names[:3])}{', ...' if len(names) > 3 else ''}" if names else "their order"
    return [f"the {'training' if split == 'train' else 'test'} instances ({which})"]
