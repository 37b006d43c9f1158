"""Who takes part in a comparison."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tuner.errors import InputError
from tuner.result import Result
from tuner.runs import Configuration

DEFAULT_WORD = "default"


@dataclass(frozen=True)
class Contender:
    name: str
    solver: str | None
    """A built-in solver, or None for the target of the study that `result` belongs to."""
    params: Configuration = field(default_factory=dict)
    result: Result | None = None


def contender(word: str) -> Contender:
    """A solver's name, a tuned.json or a study's folder. A built-in solver may be followed by `:name=value,...`."""
    source, settings = _split(word)
    is_study = any(map(os.path.isfile, (Path(source), Path(source, "tuned.json"), Path(source, "study.toml"))))
    result = Result(source) if is_study else None
    if result and not result.data.get("solver"):
        if settings:
            raise InputError(f"{word}: only a built-in solver takes settings here. Leave out all from the colon on.")
        if result.params != result.challenger["params"]:
            logging.getLogger("tuner").warning("Warning: %s stands for its default. %s", word, result.reason)
        return Contender(word, None, result.params, result)

    from tuner.sat.naming import is_solver, named_solver

    # A folder that is called like a solver does not hide it: ./probsat names the folder.
    return Contender(word, *named_solver(source, settings), None if is_solver(source) else result)


def contenders(words: Sequence[str]) -> list[Contender]:
    """As `contender`, where the word `default` stands for the default of the first study."""
    if len(words) < 2:
        raise InputError("a comparison needs two or more, such as: tuner compare probsat walksat")
    found = {word: contender(word) for word in words if word != DEFAULT_WORD}
    if DEFAULT_WORD in words:
        tuned = next((one for one in found.values() if one.result and "default" in one.result.data), None)
        if not (tuned and tuned.result):
            raise InputError(f"`{DEFAULT_WORD}` means a study's default, and no study is named. Add its folder.")
        found[DEFAULT_WORD] = replace(tuned, name=DEFAULT_WORD, params=tuned.result.default)
    return [found[word] for word in words]


def _split(word: str) -> tuple[str, dict[str, str]]:
    source, colon, rest = word.rpartition(":")
    if not word:
        raise InputError("one of the names is empty. Give a solver, a tuned.json or a study's folder.")
    if not (colon and source and "=" in rest) or os.path.lexists(word):
        return word, {}
    pairs = [[part.strip() for part in setting.partition("=")] for setting in rest.split(",")]
    settings = {name: value for name, equals, value in pairs if name and equals}
    if len(settings) < len(pairs):
        raise InputError(f"cannot read {word!r}. Give each setting once, as in probsat:cb=2.06,eps=0.9")
    return source, settings
