"""The bundled space `cadical`, for those who run CaDiCaL by a command of their own."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

from tuner.profiles.cadical import Cadical
from tuner.space import Parameter, Space
from tuner.space.domains import Range
from tuner.space.setting import Setting
from tuner.targets.program import output_of
from tuner.targets.template import split_command


def adapted(space: Space, command: str, workdir: Path) -> Space:
    """The space with the defaults of the command's CaDiCaL, and without the options that it lacks."""
    try:
        words = split_command(command)
    except ValueError:  # the target says what is wrong with it
        return space
    paths = (
        shutil.which(workdir / word if "/" in word else word) for word in words if re.search(r"cadical[^/]*$", word)
    )
    program = next(filter(None, paths), None)
    if program is None or Path(program).suffix in (".sh", ".py"):  # there is no telling what a wrapper would do
        return space
    if settings := {setting.name: setting for setting in Cadical().ask(program)[1]}:
        known = (one for one in space.parameters if one.name in settings)
        kept = [found for one in known if (found := _with_default(one, settings[one.name]))]
    else:
        kept = [one for one in space.parameters if not _is_refused(one, program)]
    while orphans := [one for one in kept if not set(one.cases[0].parents) <= {other.name for other in kept}]:
        kept = [one for one in kept if one not in orphans]
    return replace(space, parameters=tuple(kept)) if kept else space


def _with_default(parameter: Parameter, setting: Setting) -> Parameter | None:
    """None if the option has changed its type."""
    (case,), default = parameter.cases, setting.default
    if (setting.kind == "boolean") != isinstance(case.default, bool):
        return None
    domain = case.domain
    if isinstance(domain, Range) and isinstance(default, int):
        low, high = min(max(domain.low, setting.low), default), max(min(domain.high, setting.high), default)
        domain = replace(domain, low=int(low), high=int(high), log=domain.log and low > 0)
    found = domain.find(default)
    return None if found is None else replace(parameter, cases=(replace(case, domain=domain, default=found),))


def _is_refused(parameter: Parameter, program: str) -> bool:
    (case,) = parameter.cases
    code, text = output_of([program, *case.arguments(parameter.name, case.default or 0)], "p cnf 0 0\n")
    return code not in (0, 10, 20) and f"invalid option '--{parameter.name}=" in text
