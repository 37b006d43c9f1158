"""The configuration that a study has chosen, from its files alone."""

import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path

from tuner.definition.file import read_definition
from tuner.errors import InputError
from tuner.result import Result
from tuner.runs import Configuration
from tuner.space import Space
from tuner.store.folder import Folder
from tuner.store.reader import Reader
from tuner.targets import target_kind

log = logging.getLogger("tuner")


@dataclass(frozen=True)
class Choice:
    params: Configuration
    solver: str | None
    space: Space | None = None
    """None for a tuned.json away from its study."""
    command: str | None = None
    from_scenario: bool = False


def folder_of(study: str) -> Folder:
    """The folder of a study that is named by itself or by a file in it."""
    path = Path(study).expanduser()
    if not (study and os.path.exists(path)):  # noqa: PTH110 - Path.exists raises for a name that is too long
        raise InputError(f"{study!r} does not exist. Name a study's folder or its tuned.json.")
    return Folder(path if path.is_dir() else path.parent)


def choice_of(study: str) -> Choice:
    """That of tuned.json, or else the best so far."""
    folder, path = folder_of(study), Path(study).expanduser()
    file = folder.result if path.is_dir() or path in (folder.definition, folder.store) else path
    result = Result(file) if file.exists() else None
    if result and result.params != result.challenger["params"]:
        log.warning("Warning: this is the study's default. %s", result.reason)
    if result and not (folder.store.is_file() and folder.definition.is_file() and _belongs(result, folder)):
        return Choice(result.params, result.data.get("solver"))
    if not (folder.store.exists() or folder.definition.exists()):
        raise InputError(f"{study} is no study: it holds no tuned.json, study.toml or study.db. Name a study's folder.")
    with Reader(folder.store) as store:
        space = store.space()
        params = result.params if result else _best_so_far(store)
    definition = read_definition(folder.definition)
    solver = space.solver if target_kind(definition.given(), space.solver) == "builtin" else None
    return Choice(params, solver, space, definition.command, bool(definition.scenario))


def _belongs(result: Result, folder: Folder) -> bool:
    """A result that was copied into another study's folder must not be read with that study's space."""
    with Reader(folder.store) as store:
        provenance = result.data.get("provenance")
        return isinstance(provenance, dict) and provenance.get("space") == store.fact("identity", {}).get("space")


def _best_so_far(store: Reader) -> Configuration:
    if len(races := store.races()) < 2:
        raise InputError(f"{store.path.parent} has no best configuration yet. Let its first race finish.")
    log.info("The study has not ended. This is its best so far, which is not validated.")
    params: Configuration = json.loads(store.configurations()[races[-1].incumbent])
    return params
