"""What a target is, apart from where it lies and how it is named."""

import os
import re
import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tuner.definition.setup import Setup
from tuner.errors import InputError
from tuner.instances.cache import hash_file
from tuner.study.source import source_digest
from tuner.targets.importing import import_function

_SCRIPT = re.compile(r"\.(py|sh|bash|r|jar|pl|rb|js|jl|lua)$", re.IGNORECASE)


def target_identity(setup: Setup) -> dict[str, Any]:
    """`call` says how it is called, and `code` has a name and a digest for each piece of its code."""
    definition = setup.definition
    if definition.function:
        function = setup.function or import_function(definition.function, setup.workdir.resolve())
        name = definition.function.rpartition(":")[2].strip()
        return {"call": "a function", "code": [[f"the source of {name}", source_digest(function) or name]]}
    if runner := setup.runner:
        how = [runner.style, runner.cmdline, str(runner.bound), str(runner.bound_digits)]
        return _program(runner.argv, runner.workdir, how)
    if definition.command:
        return _program(shlex.split(definition.command.replace("\\\n", " ")), setup.workdir, [])
    return {"call": f"the solver {setup.solver}", "code": []}


def target_changes(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    if then["call"] != now["call"] or len(then["code"]) != len(now["code"]):
        before, after = (one.get("shown", one["call"]) for one in (then, now))
        return [f"the target (from {before} to {after})"]
    return [f"the target ({new[0]})" for old, new in zip(then["code"], now["code"], strict=True) if old[1] != new[1]]


def _program(argv: Sequence[str], workdir: Path, how: list[str]) -> dict[str, Any]:
    words: list[str] = []
    code = []
    for word in _words(argv):
        file = _code_file(word, words[-1] if words else None, workdir)
        words.append("<code>" if file else word)
        if file:
            with suppress(InputError):  # a program can be executable and yet unreadable
                code.append([str(file), hash_file(file)])
    return {"call": shlex.join([*words, *how]), "shown": f"the command {shlex.join(argv)!r}", "code": code}


def _words(argv: Sequence[str]) -> Iterator[str]:
    """Also those within `sh -c '...'`."""
    for before, word in zip(["", *argv], argv, strict=False):
        try:
            yield from shlex.split(word) if before == "-c" else [word]
        except ValueError:
            yield word


def _code_file(word: str, before: str | None, workdir: Path) -> Path | None:
    """Programs and scripts only. Another file that a command names may be one that it writes."""
    if "/" not in word and before in (None, "-c", "exec") and (found := shutil.which(word)):
        return Path(found)
    path = workdir / os.path.expanduser(f"{word.replace('.', '/')}.py" if before == "-m" else word)  # noqa: PTH111
    is_file = os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises for a word that is too long
    return Path(os.path.normpath(path)) if is_file and (_SCRIPT.search(path.name) or os.access(path, os.X_OK)) else None
