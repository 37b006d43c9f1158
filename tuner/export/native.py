"""`--format native`: the file or the flags that the tuned program itself reads."""

import logging

from tuner.errors import InputError
from tuner.export.settings import Choice, as_arguments
from tuner.profiles import profile_named
from tuner.targets.config_file import RUN_NAMES, ConfigFile
from tuner.wording import counted

log = logging.getLogger("tuner")


def as_native(choice: Choice) -> str:
    if choice.profile:
        return _for_solver(choice)
    if choice.config_format and choice.space:
        return _config_file(choice, ConfigFile(choice.config_format, choice.space))
    if choice.space and not (choice.command or choice.from_scenario or choice.solver):
        raise InputError("a function has no format of its own. Use `--format json`, or `tuner.Result(STUDY).params`.")
    return as_arguments(choice)


def native_endings(choice: Choice) -> tuple[str, ...]:
    """The endings of `--out` that mean this format. Empty for a program that takes arguments."""
    if choice.profile:
        return profile_named(choice.profile["name"]).writes
    if choice.config_format and choice.space:
        return (ConfigFile(choice.config_format, choice.space).ending,)
    return ()


def _for_solver(choice: Choice) -> str:
    """What differs from the solver's own defaults, which is just what its runs were given."""
    assert choice.profile
    record, profile = choice.profile, profile_named(choice.profile["name"])
    own = choice.default | record["defaults"]
    text = profile.native({name: value for name, value in choice.params.items() if own.get(name) != value})
    if profile.takes_arguments:
        return text
    return f"# For {profile.title} {record['version']}, tuned on {counted(record['threads'], 'thread')}.\n{text}"


def _config_file(choice: Choice, file: ConfigFile) -> str:
    assert choice.space
    kept = [name for name in RUN_NAMES if name in file.placeholders and name not in choice.space.names]
    if kept:
        log.warning("Note: fill in %s, which differ from run to run.", ", ".join(f"{{{name}}}" for name in kept))
    return file.text(choice.written, {name: f"{{{name}}}" for name in kept})
