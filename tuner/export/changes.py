"""`--changes`: which entries of a configuration can be left out, and what the user must know about the rest."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from tuner.analysis.differences import case_in, redefined
from tuner.display.summary import DEFAULT_SOURCES
from tuner.errors import InputError
from tuner.export.settings import Choice
from tuner.result import changes
from tuner.runs import Configuration
from tuner.space import Space
from tuner.space.domains import Options
from tuner.space.parameter import Case
from tuner.targets.template import split_command
from tuner.text import printable
from tuner.wording import listed

log = logging.getLogger("tuner")


def changes_alone(choice: Choice, as_arguments: bool) -> Choice:
    """The choice without its needless entries. It logs what is written besides the changes, and why."""
    if not choice.default:
        raise InputError("--changes needs the default, and this file holds none. Name the study, or leave it out.")
    changed, besides = changes(choice.params, choice.default), _kept_besides(choice, as_arguments)
    if not changed:
        log.warning("Note: there are no changes. The configuration to use is the default.")
    if choice.default_source != "declared":
        source = DEFAULT_SOURCES.get(choice.default_source or "", "the study's default")
        log.warning("Warning: the changes are relative to %s. The program's own defaults may differ.", source)
    if not choice.space:
        log.warning(
            "Warning: away from its study, this file does not show which parameters the space holds constant or "
            "gives another meaning, so they are left out. Name the study's folder to have them."
        )
    for reason in dict.fromkeys(besides.values()):
        names = [name for name, why in besides.items() if why == reason]
        log.warning("Note: also written, %s: %s.", reason, printable(listed(names)))
    if as_arguments and (
        silent := [name for name, case in _flags(choice) if name in changed and _is_off(choice, name, case)]
    ):
        log.warning("Note: changed by leaving the flag out, so do not pass it: %s.", printable(listed(silent)))
    return replace(choice, omit=needless(choice, as_arguments))


def needless(choice: Choice, as_arguments: bool) -> frozenset[str]:
    """The parameters that a program whose own defaults are the study's need not be given."""
    kept = changes(choice.params, choice.default).keys() | _kept_besides(choice, as_arguments).keys()
    return frozenset(choice.params.keys() - kept)


def _kept_besides(choice: Choice, as_arguments: bool) -> dict[str, str]:
    """The entries that equal the default's and cannot be left out, each with the reason."""
    params, space = choice.params, choice.space
    reasons = {"as the study held them fixed": list(_held(space, params) if space else choice.fixed)}
    if space:
        reasons["as a change gives them another meaning"] = redefined(space, choice.default, params)
    if space and space.fixed and choice.default_source == "declared":
        declared = replace(space, fixed=()).default()
        reasons["as `--fix` moved their default"] = [*changes(params, declared), *redefined(space, declared, params)]
    changed = changes(params, choice.default)
    if as_arguments and choice.solver:
        from tuner.sat.catalog import not_implied

        given = {*changed, *(name for names in reasons.values() for name in names)}
        published = choice.default if choice.default_source == "published" else None
        reasons["as the solver would choose other values"] = not_implied(choice.solver, params, given, published)
    elif as_arguments and space:
        flags = _flags(choice)
        reasons["as leaving their flag out means another value"] = [
            name for name, case in flags if _can_be_off(name, case) and not _is_off(choice, name, case)
        ]
        reasons["as the command needs them in their place"] = [
            *(name for name, case in flags if _is_positional(name, case)),
            *_bound_to_their_place(choice.command or "", space),
        ]
    kept: dict[str, str] = {}
    for reason, names in reasons.items():
        kept |= {name: reason for name in names if name in params and name not in changed and name not in kept}
    return kept


def _held(space: Space, params: Configuration) -> Iterator[str]:
    """The parameters that `--fix` or a domain of one value holds at something other than a declared default."""
    fixed = dict(space.fixed)
    for parameter in space.parameters:
        if (name := parameter.name) in params:
            case = case_in(parameter, params)
            if (name in fixed or case.domain.size == 1) and case.default != params[name]:
                yield name


def _flags(choice: Choice) -> list[tuple[str, Case]]:
    """The active parameters that the space turns into arguments, with their cases."""
    if choice.solver or not choice.space:
        return []
    spaced = (one for one in choice.space.parameters if f"{{{one.name}}}" not in (choice.command or ""))
    return [(one.name, case_in(one, choice.params)) for one in spaced if one.name in choice.params]


def _is_off(choice: Choice, name: str, case: Case) -> bool:
    return not case.arguments(name, choice.params[name])


def _can_be_off(name: str, case: Case) -> bool:
    values = case.domain.values if isinstance(case.domain, Options) else (0,)
    return any(not case.arguments(name, value) for value in values)


def _is_positional(name: str, case: Case) -> bool:
    """Whether the value stands alone, with nothing to say whose it is."""
    return case.arguments(name, "value") == ["value"]


def _bound_to_their_place(command: str, space: Space) -> list[str]:
    """The parameters that the command names, unless each has a flag of its own that can go with it."""
    words = split_command(command)
    named = [name for name in space.names if f"{{{name}}}" in command]
    for before, word in zip(["", *words], words, strict=False):
        if inside := [name for name in named if f"{{{name}}}" in word]:
            has_flag = re.fullmatch(r"-[^{=]+", before) if word.startswith("{") else re.match(r"-\S*$", word)
            if len(inside) > 1 or not has_flag:
                return named
    return []
