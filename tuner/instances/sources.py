"""Finds the instances behind a set's name, a recipe, a folder, an archive, a list, a file or a sequence."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from tuner.bundled import bundled
from tuner.compression import plain_name
from tuner.errors import InputError, suggestion
from tuner.files import hash_file
from tuner.instances import archives, folders
from tuner.instances.folders import NoInstanceError
from tuner.instances.lists import Entry, find, read_list
from tuner.instances.recipe import read_recipe
from tuner.runs import Instance
from tuner.text import encodable, note

Kind: TypeAlias = Literal["cnf", "files", "labels"]
Source: TypeAlias = str | os.PathLike[str] | Iterable[object]

_LIST_SUFFIXES = {".txt", ".list", ".lst", ".instances"}
_CNF_NAME = re.compile(r"\.(cnf|dimacs)(\.(gz|xz|bz2|lzma|zst))?$", re.IGNORECASE)
_LONGEST_NAME = 60


@dataclass
class Found:
    """The instances of one source."""

    instances: list[Instance]
    own_test: list[Instance] | None = None
    """A recipe's test half. `instances` is then its training half."""
    cutoff: float | None = None
    notes: list[str] = field(default_factory=list)


@dataclass
class Collector:
    """Gathers the instances of one source. `role` is the word for it in messages."""

    role: str
    kind: Kind
    lenient: bool
    base: Path
    endings: tuple[str, ...] = ()
    _remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def collect(self, source: Source) -> Found:
        found = self._named(source) if isinstance(source, str | os.PathLike) else Found(self._sequence(source))
        found.notes = [line for what, names in self._remarks.items() for line in note(what, names)]
        return found

    def _named(self, source: str | os.PathLike[str]) -> Found:
        text, sets = os.fspath(source), bundled("instances")
        path = find(text, [self.base])
        if text in sets and (isinstance(source, str) or not path):
            if path:
                self._remarks[f"Took the bundled set. Write ./{text} for what lies here by that name"].append(text)
            return self._recipe(sets[text])
        if path is None:
            return Found(self._matches(text))
        if path.is_dir():
            return Found(self._folder(path, folders.files_in(path)))
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device, which cannot be read twice. Save it as a file.")
        if path.suffix.lower() == ".toml":
            return self._recipe(path)
        if archives.named_like_archive(path) or (self.kind == "cnf" and archives.is_archive(path)):
            return Found(self._archive(path))
        return Found(self._formula_or_list(path) if self.kind == "cnf" else self._file_or_list(path))

    def _recipe(self, path: Path) -> Found:
        from tuner.sat.sets import cached_set

        recipe = read_recipe(path)
        train, test = (
            [
                Instance(file.name, digest if self.kind == "cnf" else hash_file(file), file, str(file))
                for file, digest in half
            ]
            for half in cached_set(recipe).values()
        )
        return Found(train, test or None, recipe.cutoff)

    def _matches(self, pattern: str) -> list[Instance]:
        """What a pattern such as `data/*.cnf` stands for."""
        names = [] if "\0" in pattern else glob.glob(pattern, root_dir=self.base, recursive=True)  # noqa: PTH207
        if files := sorted(name for name in names if (self.base / name).is_file()):
            return self._folder(self.base, files)
        hint = "Check the path." if re.search(r"[/\\.]", pattern) else suggestion(pattern, bundled("instances"))
        raise InputError(f"{self.role}: {pattern!r} is neither a bundled set nor a file or folder. {hint}")

    def _archive(self, path: Path) -> list[Instance]:
        folder, files, links = archives.unpack(path)
        self._remarks[f"Skipped links in {path.name}"] += links
        try:
            return self._folder(folder, [name for name in files if not folders.is_hidden(name)])
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", f"{path}: ")) from None

    def _folder(self, folder: Path, names: list[str]) -> list[Instance]:
        instances = []
        for name in names:
            path = (folder / name).absolute()
            try:
                if not os.path.isfile(path):  # noqa: PTH113
                    raise NoInstanceError(f"{path} is a broken link or no regular file. Mend or remove it.")
                if self.kind != "cnf" and (folders.is_housekeeping(name) or self._is_foreign(name, path)):
                    raise NoInstanceError(name)
                instances += self._file(name, path)
            except NoInstanceError:
                if self.kind == "cnf" and _CNF_NAME.search(name):
                    raise
                self._remarks[f"Skipped, being no {'DIMACS CNF' if self.kind == 'cnf' else 'instance'}"].append(name)
        # By content, so that neither the file system nor a renaming can change a study's result.
        return sorted(instances, key=lambda instance: instance.key)

    def _is_foreign(self, name: str, path: Path) -> bool:
        """Whether the target reads files of certain kinds, and this is none of them."""
        is_formula = ".cnf" in self.endings and _is_dimacs(path)
        return bool(self.endings) and not (plain_name(name).endswith(self.endings) or is_formula)

    def _formula_or_list(self, path: Path) -> list[Instance]:
        try:
            return self._file(path.name, path)
        except NoInstanceError as stray:
            if _CNF_NAME.search(path.name):
                raise
            entries = self._entries_if_text(path)
            if path.suffix.lower() not in _LIST_SUFFIXES and not any(entry.path for entry in entries):
                raise InputError(f"{stray} Nor is it a list of files that exist.") from None
        return self._sequence(read_list(path, [path.parent, self.base]))

    def _file_or_list(self, path: Path) -> list[Instance]:
        if _is_dimacs(path) or plain_name(path.name).endswith(self.endings):
            return self._file(path.name, path)
        named_like_list = path.suffix.lower() in _LIST_SUFFIXES
        entries = read_list(path, [path.parent, self.base]) if named_like_list else self._entries_if_text(path)
        starts_with_file = entries and entries[0].path and entries[0].path.is_file()
        if not (named_like_list or starts_with_file or (entries and not path.suffix)):
            return self._file(path.name, path)
        if entries and not any(entry.path for entry in entries):
            self._remarks["Read as a list of labels, since it names no file that exists"].append(path.name)
        return self._sequence(entries)

    def _entries_if_text(self, path: Path) -> list[Entry]:
        try:
            return read_list(path, [path.parent, self.base]) if path.stat().st_size < 2**22 else []
        except InputError:
            return []

    def _sequence(self, items: Iterable[object]) -> list[Instance]:
        if not isinstance(items, Iterable) or isinstance(items, bytes | Mapping):
            raise InputError(f"{self.role} must be a name, a path or a sequence, not {type(items).__name__}.")
        instances = []
        for index, item in enumerate(items):
            place = f"{self.role}[{index}]"
            if isinstance(item, Entry):
                instances += self._entry(item)
            elif self.kind == "labels":
                instances.append(_labelled(item, place, self.base))
            elif isinstance(item, str | os.PathLike | int | float):
                instances += self._entry(Entry(str(item), find(str(item), [self.base]), (), place))
            else:
                raise InputError(f"{place} is a {type(item).__name__}. Only a function takes other things than paths.")
        # A set has no order that two processes would agree on.
        return sorted(instances, key=lambda one: one.key) if isinstance(items, set | frozenset) else instances

    def _entry(self, entry: Entry) -> list[Instance]:
        text, path, arguments, place = entry
        if path and path.is_file():
            return self._file(text, path, arguments)
        if self.kind == "cnf":
            if path and path.is_dir():
                return self._folder(path, folders.files_in(path))
            raise InputError(f"{place or self.role}: there is no file {text!r}. Correct the path or remove the entry.")
        if not path and re.search(r"[/\\]|\.[A-Za-z]\w{0,5}$", text):
            self._remarks["Passed on as text, since no such file exists"].append(text)
        return [Instance(" ".join((text, *arguments)), _keyed(text, arguments), path, str(path or text), arguments)]

    def _file(self, name: str, path: Path, arguments: tuple[str, ...] = ()) -> list[Instance]:
        name = encodable(name)
        if self.kind != "cnf":
            key = _keyed(hash_file(path), arguments)
            return [Instance(" ".join((name, *arguments)), key, path, str(path), arguments)]
        from tuner.sat.files import inspect

        facts = inspect(path, lenient=self.lenient)
        if facts.has_empty_clause:
            self._remarks["Skipped, since an empty clause makes them unsatisfiable"].append(name)
            return []
        return [Instance(name, facts.digest, path, str(path), arguments)]


def _is_dimacs(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_CNF_NAME.search(path.name) or re.search(rb"(?m)^p\s+w?cnf\s+\d", file.read(2**16)))
    except OSError:
        return False


def _keyed(content: str, arguments: tuple[str, ...]) -> str:
    """An instance's key. The same file with other arguments is another instance."""
    return f"{content} {list(arguments)}" if arguments else content


def _labelled(label: object, place: str, base: Path) -> Instance:
    """Any object as an instance of a function. Its `place` in the sequence names one that has no short text."""
    if isinstance(label, str | os.PathLike):
        text = os.fsdecode(label)
        path = find(text, [base])
        return Instance(text, hash_file(path) if path and path.is_file() else text, path, label)
    text = " ".join(repr(label).split())
    name = place if len(text) > _LONGEST_NAME or re.search(r" at 0x[0-9a-fA-F]+", text) else text
    return Instance(name, _identity(label) or place, None, label)


def _identity(label: object) -> str | None:
    """A key that is the same in every process. A `repr` may hold an address, or leave out most of an array."""
    if _is_plain(label):
        return f"{type(label).__name__} {label!r}"
    import joblib

    try:
        return f"{type(label).__name__} {joblib.hash(label, hash_name='sha1')}"
    except Exception:  # Pickling runs the label's own code, which may raise anything.
        return None


def _is_plain(label: object) -> bool:
    if type(label) is tuple:
        return len(label) <= 16 and all(map(_is_plain, label))
    return label is None or type(label) in (bool, int, float, str)
