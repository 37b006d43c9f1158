"""Reads settings from a program's help, in the styles of getopt, argparse, click, clap, Boost, Go and SAT solvers."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from tuner.runs import Value
from tuner.space.setting import Kind, Setting
from tuner.space.values import as_number

LONGEST_LINE = 1000
_DECORATION = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|.\x08")
_START = re.compile(r"( *)--?(\[no-?\]|\(no-?\))?[A-Za-z]")
_FLAG = re.compile(r"(--?)(\[no-?\]|\(no-?\))?([A-Za-z0-9][\w-]*(?:\.\w[\w-]*)*)")
_BETWEEN = re.compile(r" *[,/|] *(?=--?[\w\[])| \[ (?=--)| or (?=--?\w)| (?=--\w)")
_BRACKETED = r"<[^<>]*>|\{[^{}]*\}|\[(?! --)[^\[\]]*\]|\([^()=]*\)"
_TYPE = r"u?int\d*|integer|float\d*|double|real|num|number|string|str|bool|arg|value|duration"
_ARGUMENT = re.compile(
    rf"(?P<glue> *= *|\[=)(?P<glued>(?:{_BRACKETED}|[^\s,\]])+)\]?"
    rf"|(?P<close><[^<>]*>|#)"
    rf"|(?: \])? (?P<apart>(?:{_BRACKETED}|#|[A-Z][A-Z0-9_-]*( RANGE)?|{_TYPE}|[\w.-]+(?:\|[\w.-]+)+)(?=[\s,:]|$)"
    r"|\w[\w.-]*(?=  |$|, -))"
)
_NUMBER = r"[+-]?(?:\d+\^\d+|(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?)"
_BOUND = rf"(?:{_NUMBER}|-?inf(?:inity)?\b|imax|imin|INT_MAX)"
_RANGES = tuple(
    re.compile(pattern)
    for pattern in (
        rf"(?:(?P<opens>[\[(]) *)?(?<![\w.])(?P<low>{_BOUND}) *\.\.\.? *(?P<high>{_BOUND})?(?: *(?P<closes>[\])]))?",
        rf"(?P<low>{_BOUND}) *(?P<opens><=?) *\w+ *(?P<closes><=?) *(?P<high>{_BOUND})",
        rf"\((?P<low>{_NUMBER})=\w+ ?\.\. ?(?P<high>{_NUMBER})",
        rf"\bx(?P<opens>>=?)(?P<low>{_NUMBER})",
        rf"(?:[\[(<]|^|range:? )(?P<low>{_NUMBER}) ?- ?(?P<high>{_NUMBER})(?=[\])>;,]|$|\.? )",
        rf"(?:(?:range|in|within):? |(?=\[))(?P<opens>[\[(]) *(?P<low>{_BOUND}), *"
        rf"(?P<high>{_BOUND}) *(?P<closes>[\])])",
        rf"(?:from|between|range:?) (?P<low>{_NUMBER}) (?:to|and) (?P<high>{_NUMBER})",
    )
)
_VALUE = r"""("[^"]*"|'[^']*'|[^\s,;()\[\]]+)"""
_DEFAULTS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^\(=([^()]*)\)|\(default (\d+)=",
        rf"\bdefaults?(?: value)?(?: ?[:=] ?| is | to ){_VALUE}(?= *(?:[,;)\]]|$)|(?<=\.) | +(?:[(\[]|[A-Z][a-z]))",
        rf"[(\[,;] ?default {_VALUE}[,;)\]]",
        rf"\({_VALUE} by default\)",
        rf"""\[({_NUMBER}|"[^"]*")\](?= +(?:- |[A-Z]))|\[{_VALUE}\](?= *$|  )""",
    )
)
_WORD = r"""['"`]?[\w.+-]+['"`]?"""
_CHOICES = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\{{({_WORD}(?: ?[,|] ?{_WORD})+)\}}",
        rf"(?:^|[<\[(])({_WORD}(?:\|{_WORD})+)(?:$|[>\])])",
        rf"\(({_NUMBER}(?:, {_NUMBER}){{2,}})(?:\)|, default)",
        rf"(?:(?:possible|allowed|valid) values|one of|choices):? ({_WORD}(?:(?:,| or|, or) {_WORD})+)",
    )
)
_COMPOUND = re.compile(r"<\w+> *: .*(\[,|<\w+> *:)|\A\S*(\[,|>[,:]<|\w:\w)")
_CODES = re.compile(r"(?:^|[\s(\[{|,])(-?\d{1,3})(?: ?= ?|: ?)[A-Za-z]|(?<=[A-Za-z])(?<!efault)=(\d{1,2})[,)]")
_ITEMS = re.compile(r"(?:^| )[-*] ([a-z]\w*):")
_TRUTH = {"true": True, "on": True, "yes": True, "enabled": True}
_TRUTH |= {"false": False, "off": False, "no": False, "disabled": False}
_NEGATION = re.compile(r"(?:no|disable)[-_]?(.+)")


class Described(NamedTuple):
    """An option in a help text."""

    setting: Setting
    """A plain switch is a boolean with no `{}` in its flag, and has a default only if the help states one."""
    line: str


def read_help(text: str) -> list[Described]:
    """Every option, in the order of the text. One that is described twice counts once."""
    found: dict[str, Described] = {}
    for entry in _entries(text):
        if setting := _setting(entry):
            found.setdefault(setting.name, Described(setting, " ".join(entry.split())))
    return list(_paired(found))


def _entries(text: str) -> Iterator[str]:
    """Each option's line, with the deeper lines that follow it. Two spaces or more stand between its parts."""
    lines: list[str] = []
    depth = 0
    for line in _DECORATION.sub("", text).expandtabs().splitlines():
        line = line[:LONGEST_LINE].rstrip()
        indent, start = len(line) - len(line.lstrip()), _START.match(line)
        # An option without a short name stands up to six columns deeper than those that have one.
        starts = start is not None and (not lines or indent <= depth or (indent <= depth + 6 and "--" in start[0]))
        if starts or (line and indent <= depth):
            if lines:
                yield "  ".join([lines[0], " ".join(lines[1:])]).strip()[: 4 * LONGEST_LINE]
            lines, depth = [line.strip()] if starts else [], indent
        elif lines and line:
            lines.append(line.strip())
    if lines:
        yield "  ".join([lines[0], " ".join(lines[1:])]).strip()[: 4 * LONGEST_LINE]


class _Head(NamedTuple):
    flag: str
    off_flag: str | None
    glue: str | None
    """What stands between the flag and its value. None for a switch."""
    argument: str
    rest: str
    is_optional: bool


def _head(entry: str) -> _Head | None:
    flags: dict[str, str | None] = {}
    position, argument, glue, is_optional = 0, "", None, False
    while flag := _FLAG.match(entry, position):
        position, own = flag.end(), None
        if found := _ARGUMENT.match(entry, position):
            position, argument = found.end(), found["glued"] or found["close"] or found["apart"]
            glue = own = "=" if found["glued"] else "" if found["close"] else " "
            is_optional = found["glue"] == "[="
        flags[flag[1] + flag[3]] = own
        if flag[2]:
            flags[flag[1] + flag[2][1:-1] + flag[3]] = None
        if not (between := _BETWEEN.match(entry, position)):
            break
        position = between.end()
    if not flags:
        return None
    names = {flag.lstrip("-") for flag in flags}
    negated = [flag for flag in flags if (no := _NEGATION.fullmatch(flag.lstrip("-"))) and no[1] in names]
    name = max((flag for flag in flags if flag not in negated), key=len)
    if flags[name] is not None:
        glue = flags[name]
    elif glue is not None:  # the value was shown beside another spelling
        glue = " "
    rest = entry[position:].removeprefix(" ]").strip().removeprefix(":").strip()
    return _Head(name, negated[0] if negated else None, glue, argument, rest, is_optional)


def _setting(entry: str) -> Setting | None:
    if not (head := _head(entry)):
        return None
    name, argument, rest = head.flag.lstrip("-"), head.argument, head.rest
    if typed := re.search(r"\btype: (\w+)", rest):  # gflags
        head, argument = head._replace(glue="="), typed[1]
        rest = f"{head.argument} {rest}".strip()
    rest = re.sub(r"^\.{2,} *", "", rest)
    # The default of an optional value, or of one part of a value, is not what the program does without the option.
    stated = None if head.is_optional or _COMPOUND.search(f"{argument}\n{rest}") else _first(_DEFAULTS, rest)
    default = None if stated is None else stated.strip("'\"`") if stated[:1] in "'\"`" else stated.rstrip(".")
    about = " ".join(re.sub(r"\[[^\[\]]*\] *$|^[\[(][^A-Z]*[\])]|[(\[]default[^()\[\]]*[)\]]", "", rest).split())
    about = about if len(about) <= 100 else about[:100].rpartition(" ")[0] + " ..."
    truth = _TRUTH.get((default or "").lower())
    if head.glue is None:
        if head.off_flag and default:  # click names the flag that is the default
            truth = {name: True, head.off_flag.lstrip("-"): False}.get(default.lstrip("-"), truth)
        elif truth is None and re.search(r"[(\[]default[)\]]", rest) and not head.off_flag:
            truth = True
        return Setting(
            name, "boolean", truth, help=about, flag=(head.flag, head.off_flag) if head.off_flag else head.flag
        )
    flag = f"{head.flag}{head.glue}{{}}"
    listed = _first(_CHOICES, argument) or _first(_CHOICES, rest)
    words = [word.strip("'\"`").rstrip(".") for word in re.split(r" ?[,|] ?(?:or )?| or ", listed)] if listed else []
    words = words or (items if len(items := _ITEMS.findall(rest)) > 1 else [])
    if (default or "").lower() in ("true", "false") and {word.lower() for word in words} <= {"true", "false"}:
        return Setting(name, "boolean", truth, help=about, flag=flag)
    if "bool" in argument.lower() and default in ("0", "1"):
        words = ["0", "1"]
    if words and (default is None or default in words):
        values = tuple(dict.fromkeys(map(_number_or_text, words)))
        return Setting(name, "text", default and _number_or_text(default), values=values, help=about, flag=flag)
    return _numeric(Setting(name, "text", default, help=about, flag=flag), argument, rest)


def _numeric(setting: Setting, argument: str, rest: str) -> Setting:
    """The setting as a number, if its default or its range shows that it is one."""
    found = next((match for text in (argument, rest) for one in _RANGES if (match := one.search(text))), None)
    parts = found.groupdict() if found else {}
    if (
        not found and len(codes := sorted({int("".join(code)) for code in _CODES.findall(rest)})) > 1
    ):  # such as 0=none, 1=some, 2=all
        parts = {"low": str(codes[0]), "high": str(codes[-1])}
    low, high, default = (_number(text) for text in (parts.get("low"), parts.get("high"), setting.default))
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if default is None and (setting.default is not None or not parts):
        return setting
    if low > high or (default is not None and not low <= default <= high):  # those numbers meant something else
        low, high, parts = -math.inf, math.inf, {}
    texts = [str(text) for text in (parts.get("low"), parts.get("high"), setting.default) if text is not None]
    fractional = any("." in text or "e-" in text.lower() for text in texts)
    is_real = re.search(r"float|double|real", argument, re.I) or (fractional and not re.search(r"\bu?int", argument))
    kind: Kind = "real" if is_real else "integer"
    # Parentheses alone are punctuation. They exclude the bounds beside a bracket, or after a type.
    if {parts.get("opens"), parts.get("closes")} != {"(", ")"} or rest.startswith("("):
        step = 1 if kind == "integer" else float(f"{min(high - low, abs(default or 1)) / 1000:.1g}")
        if parts.get("opens") in ("(", "<", ">") and (parts.get("closes") or parts["opens"] != "("):
            low = min(low + step, math.inf if default is None else default)
        if parts.get("closes") in (")", "<") and parts.get("opens"):
            high = max(high - step, -math.inf if default is None else default)
    value = default if default is None or not math.isfinite(default) else int(default) if kind == "integer" else default
    usable = value if value is not None and math.isfinite(value) else None
    return Setting(setting.name, kind, usable, low, high, help=setting.help, flag=setting.flag)


def _paired(found: dict[str, Described]) -> Iterator[Described]:
    """Join each switch with its negation, where that has a line of its own."""
    switches = {name: one.setting for name, one in found.items() if one.setting.flag in (f"-{name}", f"--{name}")}
    negations = {}
    for name, setting in switches.items():
        if no := _NEGATION.fullmatch(name):
            for positive in {no[1], f"enable-{no[1]}"} & switches.keys():
                negations[positive] = setting
    for name, (setting, line) in found.items():
        if off := negations.get(name):
            default = setting.default if off.default is None else not off.default
            flags = str(setting.flag), str(off.flag)
            yield Described(Setting(name, "boolean", default, help=setting.help, flag=flags), line)
        elif setting not in negations.values():
            yield Described(setting, line)


def _first(patterns: tuple[re.Pattern[str], ...], text: str) -> str | None:
    return next((found[found.lastindex or 0] for pattern in patterns if (found := pattern.search(text))), None)


def _number_or_text(word: str) -> Value:
    return int(word) if re.fullmatch(r"0|-?[1-9]\d{0,17}", word) else word


def _number(text: object) -> float | None:
    if not isinstance(text, str):
        return None
    if re.fullmatch(r"-?inf(inity)?|imax|imin|INT_MAX", text):
        return -math.inf if text.startswith("-") or text == "imin" else math.inf
    if power := re.fullmatch(r"(\d{1,3})\^(\d{1,2})", text):
        return float(int(power[1]) ** int(power[2]))
    number = as_number(text)
    return None if number is None or abs(number) >= 2**53 else float(number)
