"""One configuration as text for another program."""

import json
import re
import shlex
from contextlib import suppress

import tomlkit

from tuner.errors import InputError
from tuner.export.choice import Choice
from tuner.runs import Instance, Run, Value
from tuner.space import Space
from tuner.space.values import as_text
from tuner.targets.template import Template

ENVIRONMENT_PREFIX = "TUNED_"
"""Without one, a parameter called `path` or `home` would damage the shell that reads the file."""


def as_arguments(choice: Choice) -> str:
    """In the form in which the study's target took them."""
    texts = {name: as_text(value) for name, value in choice.params.items()}
    if choice.solver:
        words = ["--solver", str(choice.solver), *(w for n, text in texts.items() for w in ("--set", f"{n}={text}"))]
    elif not (space := choice.space):
        raise InputError("the flags of a program are kept in its study.db. Name the study's folder, not a copied file.")
    elif choice.from_scenario and all(case.switch is None for p in space.parameters for case in p.cases):
        words = [word for name in space.names if name in texts for word in (f"-{name}", texts[name])]
    else:
        words = _from_command(choice, space) if choice.command else space.arguments(choice.params)
    return shlex.join(words) + "\n"


def _from_command(choice: Choice, space: Space) -> list[str]:
    """The words of the command that carry parameters, such as `--depth {depth}` and `{params}`."""
    words, kept = shlex.split((choice.command or "").replace("\\\n", " ")), ["program"]
    for before, word in zip(["", *words], words, strict=False):
        if word == "{params}":
            kept.append(word)
        elif any(f"{{{name}}}" in word for name in space.names) and not re.search(r"\{(instance|seed|cutoff)\}", word):
            is_value = not word.startswith("-") and re.fullmatch(r"-[^{=]+", before)
            kept += [before, word] if is_value else [word]
    with suppress(InputError):  # where a parameter shares its word with the instance, as within `sh -c`
        return Template(shlex.join(kept), space).fill(Run(choice.params, Instance("", ""), 1, 0), 0)[1:]
    return space.arguments(choice.params)


def as_json(choice: Choice) -> str:
    return json.dumps(choice.params, indent=2) + "\n"


def as_toml(choice: Choice) -> str:
    return tomlkit.dumps(choice.params)


def as_environment(choice: Choice) -> str:
    owners: dict[str, str] = {}
    for name in choice.params:
        variable = ENVIRONMENT_PREFIX + re.sub(r"\W", "_", name, flags=re.ASCII).upper()
        if owners.setdefault(variable, name) != name:
            raise InputError(f"{owners[variable]} and {name} would both be {variable}. Use `--format json` or `toml`.")
    return "".join(f"export {key}={shlex.quote(as_text(choice.params[name]))}\n" for key, name in owners.items())


def as_irace(choice: Choice) -> str:
    if not choice.space:
        raise InputError("irace needs the inactive parameters too, which study.db lists. Name the study's folder.")
    names = choice.space.names
    cells = [_for_r(choice.params[name]) if name in choice.params else "NA" for name in names]
    return f"{' '.join(map(_for_r, names))}\n{' '.join(cells)}\n"


def _for_r(value: Value) -> str:
    text = as_text(value)
    if re.fullmatch(r"[\w.+-]+", text, re.ASCII) and text != "NA":
        return text
    # read.table knows no escapes but that of the quote itself.
    quote = "'" if '"' in text else '"'
    if quote in text or re.search(r"""[\r\n]|\\([\\"'tn]|$)""", text):
        raise InputError(f"an irace table cannot hold the value {text!r}. Use `--format json`.")
    return f"{quote}{text}{quote}"
