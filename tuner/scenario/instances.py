"""A scenario's instances, spelled for the runner as its own tuner would spell them.

A runner may go by an instance's name alone, so files of equal content stay separate instances within a split.
"""

from collections.abc import Iterable
from pathlib import Path

from tuner.errors import InputError
from tuner.files import hash_file
from tuner.instances.folders import files_in, is_housekeeping
from tuner.instances.lists import Entry, find, read_list
from tuner.runs import Instance
from tuner.text import encodable, note


def irace_instances(folder: Path | None, listing: Path | None, workdir: Path) -> list[Instance]:
    """The instances of a list or a folder. With both, irace puts the folder before each entry, file or not."""
    if listing is None:
        return _of_folder(folder) if folder else []
    entries = read_list(listing, [folder or workdir])
    if folder:
        texts = (str(entry.path) if entry.path else f"{folder}/{entry.text}" for entry in entries)
        return _distinct(map(_instance, entries, texts), listing)
    return _distinct((_instance(entry, entry.text) for entry in entries), listing)


def smac_instances(source: Path, workdir: Path, root: Path, has_seeds: bool) -> list[Instance]:
    """The instances of a list or a folder. An entry is passed as written if the wrapper can find its file so."""
    if source.is_dir():
        return _of_folder(source)
    instances = []
    for entry in read_list(source, [workdir, source.parent]):
        if has_seeds:
            if not entry.arguments or not entry.text.lstrip("-").isdigit():
                raise InputError(f"{entry.place}: expected a seed and then an instance. Or use the key instance_file.")
            entry = Entry(entry.arguments[0], None, entry.arguments[1:])
        if path := find(entry.text, [workdir]):
            instances.append(_instance(entry._replace(path=path), entry.text))
        else:
            path = find(entry.text, [root, source.parent])
            instances.append(_instance(entry._replace(path=path), str(path or entry.text)))
    return _distinct(instances, source)


def held_out(train: list[Instance], test: list[Instance]) -> tuple[list[Instance], list[str]]:
    """The test instances that are not trained on, and a note on the others."""
    trained = {_content(instance) for instance in train}
    dropped = [instance.name for instance in test if _content(instance) in trained]
    kept = [instance for instance in test if _content(instance) not in trained]
    return kept, note("Dropped from the test split, being trained on", dropped)


def _of_folder(folder: Path) -> list[Instance]:
    names = [name for name in files_in(folder) if not is_housekeeping(name)]
    return _distinct((_instance(Entry(name, folder / name), str(folder / name)) for name in names), folder)


def _instance(entry: Entry, text: str) -> Instance:
    """`text` is what the runner receives. The key's first line is the content, and its second the name."""
    file = entry.path if entry.path and entry.path.is_file() else None
    name = encodable(" ".join((entry.text, *entry.arguments)))
    content = hash_file(file) if file and file.stat().st_size else ascii(text)
    key = f"{content} {list(entry.arguments)}\n{name}"
    return Instance(name, key, file if str(file) == text else None, text, entry.arguments)


def _content(instance: Instance) -> str:
    return instance.key.partition("\n")[0]


def _distinct(instances: Iterable[Instance], source: Path) -> list[Instance]:
    distinct = list({instance.key: instance for instance in instances}.values())
    if not distinct:
        raise InputError(f"{source} holds no instance. Add some, or take it out of the scenario.")
    return distinct
