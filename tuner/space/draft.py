"""A first space file for a program, from its help."""

import math
import re
import textwrap

from tuner.errors import InputError
from tuner.space.help_text import read_help
from tuner.space.setting import Entry, Setting, toml_line
from tuner.text import printable

SPREAD = 4
"""A range that the help leaves wide or open goes this factor to each side of the default."""
_NOT_SEARCH = (
    ("It seems to be the seed: pass {seed} to it.", r".*seed.*", r"\bseed\b"),
    ("It seems to set the threads: see --threads.", r"threads?|jobs|workers|cores|parallel.*", r"\bthreads\b"),
    (
        "It seems to be a limit or a tolerance, which changes what counts as an answer.",
        r".*(timeout|toler|gap|epsilon|max[-_]?(time|sol|mem|iter|tries)|(time|cpu|mem|memory|tm)[-_]?lim).*|tol|time|models",
        r"\b(time ?(limit|out)|limit on (cpu|memory)|memory (usage )?limit|tolerance|stop (solving )?after)\b",
    ),
    (
        "It seems to be about input or output.",
        r".*(help|version|verb|quiet|silent|debug|colou?r|print|output|proof|profil|progress|report|format|file).*"
        r"|h|v|q|log([-_].*)?|.*[-_]log|stats?|statistics|(.*[-_])?(dir|port|path)|out.?|check.*|witness|trace",
        r"^(print|show|display|write|dump|verbos)|\b(raw input|benchmark)",
    ),
)


def draft(help_text: str, command: str) -> str:
    """The TOML. Only an option whose default the help states is in use. Every other one is a comment."""
    described = read_help(help_text)
    if not described:
        start = _clipped(help_text.strip(), 200) or "nothing"
        raise InputError(f"`{command}` lists no option such as --name. Try its other help flags. It printed: {start}")
    used, ready, unread = [], [], []
    for setting, line in described:
        domain, reason = _domain(setting), _reason_against(setting)
        if domain and not reason:
            used += [*_remark(setting, domain), toml_line(setting.name, setting.entry(domain))]
        elif domain:
            ready += [f"# {reason}", f"# {toml_line(setting.name, _completed(setting.entry(domain), setting))}"]
        else:
            unread.append(f"#   {_clipped(line, 114)}")
    lines = [
        f"# A draft from `{_clipped(command, 80)}`. Check each range and default, and keep what steers the search.",
        "# Then try it with `tuner check`. The command needs {params}.",
        "",
        "[parameters]",
        *(used or ["# The help states no default that could be used. Complete some of the lines below."]),
    ]
    if ready:
        lines += ["", "# Left out. To tune one, remove the # before it.", "", *ready]
    if unread:
        lines += ["", "# The values of these could not be read:", *unread]
    return printable("\n".join(lines)) + "\n"


def _domain(setting: Setting) -> Entry | None:
    if setting.kind in ("integer", "real"):
        if setting.default is None and math.isfinite(setting.high - setting.low):
            number = int if setting.kind == "integer" else float
            return {setting.kind: [number(setting.low), number(setting.high)]}
        if (
            math.isinf(setting.low)
            and math.isinf(setting.high)
            and float(setting.default or 0) <= 1
            and setting.kind == "integer"
        ):
            return None  # it may as well be a switch, a code or "no limit"
    return setting.around_default(SPREAD)


def _reason_against(setting: Setting) -> str:
    for reason, names, about in _NOT_SEARCH:
        if re.fullmatch(names, setting.name, re.IGNORECASE) or re.search(about, setting.help, re.IGNORECASE):
            return reason
    if _is_plain_switch(setting):
        return "A plain switch may do anything, such as delete its input."
    return "The help states no default. Add it." if setting.default is None else ""


def _is_plain_switch(setting: Setting) -> bool:
    return isinstance(setting.flag, str) and "{}" not in setting.flag


def _completed(entry: Entry, setting: Setting) -> Entry:
    """Leaving a plain switch out is what the program does by default."""
    return (
        {"choice": entry["choice"], "default": False} | entry | {"default": False}
        if _is_plain_switch(setting)
        else entry
    )


def _remark(setting: Setting, domain: Entry) -> list[str]:
    guessed = setting.kind in ("integer", "real") and math.isinf(setting.low) and math.isinf(setting.high)
    return ["# The help gives no range, so this one is a guess."] * guessed


def _clipped(text: str, width: int) -> str:
    return textwrap.shorten(text, width, placeholder=" ...")
