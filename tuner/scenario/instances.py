"""A scenario's instances, spelled for the runner as its own tuner would spell them.

A runner may go by an instance's name alone, so files of equal content stay separate instances within a split.
"""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tuner.files import hash_file
from tuner.instances.folders import files_in, is_housekeeping
from tuner.instances.lists import Entry, find, read_list
from tuner.runs import Instance
from tuner.scenario.scenario import Settings
from tuner.space.parameter import split_words
from tuner.text import encodable, note


def irace_instances(
    folder: Path | None, listing: Path | None, workdir: Path, settings: Settings | None = None
) -> list[Instance]:
    """The instances of a list or a folder. With both, irace puts the folder before each entry, file or not."""
    if listing is None:
        return _of_folder(folder, workdir, settings) if folder else []
    entries = read_list(listing, [folder or workdir])
    if folder:
        texts = (str(entry.path) if entry.path else f"{folder}/{entry.text}" for entry in entries)
        return _distinct(map(_instance, entries, texts))
    return _distinct(_instance(entry, entry.text) for entry in entries)


def labelled_instances(texts: Iterable[str], workdir: Path) -> list[Instance]:
    """Instances that a scenario spells out itself."""
    lines = filter(None, map(split_words, texts))
    return _distinct(_instance(Entry(first, find(first, [workdir]), tuple(rest)), first) for first, *rest in lines)


def smac_instances(
    source: Path, workdir: Path, root: Path, has_seeds: bool = False, ending: str = "", settings: Settings | None = None
) -> list[Instance]:
    """The instances of a list or a folder. An entry is passed as written if the wrapper can find its file so.

    `ending` is a regular expression, which picks from a folder.
    """
    if source.is_dir():
        return _of_folder(source, workdir, settings, ending)
    entries, folders = read_list(source, [workdir, source.parent]), [workdir, root, source.parent]
    if not (settings and settings.format_1):
        entries = [_cells(entry, folders) for entry in entries]
        has_seeds = has_seeds or all(entry.arguments and find(entry.arguments[0], folders) for entry in entries)
        has_seeds = has_seeds or bool(settings and not any(find(entry.text, folders) for entry in entries))
    if has_seeds and entries and all(re.fullmatch(r"-?\d+", entry.text) and entry.arguments for entry in entries):
        entries = [Entry(entry.arguments[0], None, entry.arguments[1:]) for entry in entries]
        if settings:
            settings.remarks.append(f"The seeds in {source.name} are not used: the tuner draws its own.")
    instances = []
    for entry in entries:
        if path := find(entry.text, [workdir]):
            instances.append(_instance(entry._replace(path=path), entry.text))
        else:
            path = find(entry.text, [root, source.parent])
            instances.append(_instance(entry._replace(path=path), str(path or entry.text)))
    return _distinct(instances)


def _cells(entry: Entry, folders: Sequence[Path]) -> Entry:
    """SMAC 2 also reads a list as CSV. A comma is taken so where quotes or a file's name show that it separates."""
    line = " ".join((entry.text, *entry.arguments))
    if entry.path or "," not in line or len(line) > csv.field_size_limit():
        return entry
    first, *rest = (cell.strip() for cell in next(csv.reader([line], skipinitialspace=True)))
    is_csv = rest and (line.startswith('"') or any(find(cell, folders) for cell in (first, rest[0])))
    return Entry(first, None, tuple(rest), entry.place) if is_csv else entry


def held_out(train: list[Instance], test: list[Instance]) -> tuple[list[Instance], list[str]]:
    """The test instances that are not trained on, and a note on the others."""
    trained = {_content(instance) for instance in train}
    dropped = [instance.name for instance in test if _content(instance) in trained]
    kept = [instance for instance in test if _content(instance) not in trained]
    return kept, note("Dropped from the test split, being trained on", dropped)


def _of_folder(folder: Path, workdir: Path, settings: Settings | None, ending: str = "") -> list[Instance]:
    names = [name for name in files_in(folder) if not is_housekeeping(name) and re.search(f"(?:{ending})$", name)]
    if settings and any(one.resolve().is_relative_to(folder.resolve()) for one in (workdir, settings.file)):
        if settings.begun:  # since then, the runs may have left files there
            names = [name for name in names if encodable(name) in settings.begun.instances]
        else:
            what = f"{folder} holds the project, and as under its own tuner all its files are instances"
            settings.remarks += note(what, names)
    return _distinct(_instance(Entry(name, folder / name), str(folder / name)) for name in names)


def _instance(entry: Entry, text: str) -> Instance:
    """`text` is what the runner receives. The key's first line is the content, and its second the name."""
    file = entry.path if entry.path and entry.path.is_file() else None
    name = encodable(" ".join((entry.text, *entry.arguments)))
    content = hash_file(file) if file and file.stat().st_size else ascii(text)
    key = f"{content} {list(entry.arguments)}\n{name}"
    return Instance(name, key, file if str(file) == text else None, text, entry.arguments)


def _content(instance: Instance) -> str:
    return instance.key.partition("\n")[0]


def _distinct(instances: Iterable[Instance]) -> list[Instance]:
    return list({instance.key: instance for instance in instances}.values())
