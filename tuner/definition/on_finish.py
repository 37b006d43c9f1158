"""The text of `--on-finish`."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from tuner.errors import InputError, suggestion

PLACEHOLDERS = ("result", "report", "study", "verdict")
_PLACEHOLDER = re.compile(r"(?<!\$)\{([a-z]+)\}")
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""")
_SHELLS = ("sh", "bash", "dash", "zsh")


def parse_hook(text: str) -> list[str]:
    """Split the command into words. Whatever would only work in a shell is refused before the study starts."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"--on-finish cannot be split into words: {str(error).lower()}.") from None
    if not words or not words[0]:
        raise InputError('--on-finish must start with a program, as in "cp {result} /srv/tuned.json".')
    if found := re.search(r"[|;<>`]|&(?!\w)|\$[\w{(]\w*", _QUOTED.sub("_", text)):
        raise InputError(
            f"--on-finish runs without a shell, so {found[0]!r} would be plain text. Quote it if that is meant. "
            "Otherwise write: sh -c 'program \"$TUNER_RESULT\" | other'."
        )
    for name in _PLACEHOLDER.findall(text):
        if name not in PLACEHOLDERS:
            raise InputError(f"--on-finish has an unknown placeholder {{{name}}}. {suggestion(name, PLACEHOLDERS)}")
    for shell, flag, script in zip(words, words[1:], words[2:], strict=False):
        if Path(shell).name in _SHELLS and re.fullmatch(r"-\w*c", flag) and (found := _PLACEHOLDER.search(script)):
            raise InputError(
                f"--on-finish has {found[0]} in a shell script, which would read a path as code. "
                f'Write "$TUNER_{found[1].upper()}" there.'
            )
    return [str(Path.home() / word[2:]) if word.startswith("~/") else word for word in words]


def fill_hook(text: str, values: Mapping[str, str]) -> list[str]:
    """The command's words with the placeholders filled in. A path stays one argument."""
    return [_PLACEHOLDER.sub(lambda found: values[found[1]], word) for word in parse_hook(text)]
