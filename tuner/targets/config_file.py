"""The file behind `{config}`: a run's parameters in a usual format, or in the user's own template."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import tomlkit

from tuner.errors import InputError, suggestion
from tuner.runs import Configuration, Value
from tuner.space import Space
from tuner.space.values import as_text
from tuner.text import read_text

INI_SECTION = "parameters"
"""For the names that have no dot."""
_PLACEHOLDER = re.compile(r"\{\{([^{}\s]+)\}\}|\{([^{}\s]+)\}")
_YAML_WORDS = re.compile(r"y|n|yes|no|on|off|true|false|null", re.IGNORECASE)


def as_json(params: Configuration) -> str:
    return json.dumps(params, indent=2) + "\n"


def _as_yaml(params: Configuration) -> str:
    def key(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z_][\w.-]*", name) and not _YAML_WORDS.fullmatch(name) else _quoted(name)

    def scalar(value: Value) -> str:
        text = _quoted(value) if isinstance(value, str) else as_text(value)
        return f"{text}.0" if isinstance(value, float) and "." not in text else text

    return "".join(f"{key(name)}: {scalar(value)}\n" for name, value in params.items()) or "{}\n"


def as_lines(params: Configuration) -> str:
    return "".join(f"{name} = {as_text(value)}\n" for name, value in params.items())


def _as_ini(params: Configuration) -> str:
    sections: dict[str, Configuration] = {}
    for name, value in params.items():
        section, _, key = name.rpartition(".")
        sections.setdefault(section or INI_SECTION, {})[key] = value
    return "\n".join(f"[{section}]\n{as_lines(entries)}" for section, entries in sections.items())


def _quoted(text: str) -> str:
    """As a string of JSON, TOML and YAML alike."""
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(text, ensure_ascii=False)
    )


FORMATS: dict[str, tuple[str, Callable[[Configuration], str]]] = {
    "json": (".json", as_json),
    "yaml": (".yaml", _as_yaml),
    "toml": (".toml", tomlkit.dumps),
    "ini": (".ini", _as_ini),
    "lines": (".txt", as_lines),
}
"""The ending and the writer of each."""
_QUOTING_ENDINGS = (".json", ".yaml", ".yml", ".toml")
RUN_NAMES = ("instance", "seed", "cutoff", "threads", "output")


def located_format(form: str | None, base: Path) -> str | None:
    """A format's name as it is, and a template's path from `base`."""
    return form if form is None or form in FORMATS else str(base / Path(form).expanduser())


class ConfigFile:
    """`form` is one of `FORMATS`, or the path of a template."""

    def __init__(self, form: str, space: Space) -> None:
        self._form, self._names, self._template = form, {*space.names, *RUN_NAMES}, None
        self.placeholders: set[str] = set(space.names)
        """What the file passes to the program."""
        if form in FORMATS:
            self.ending = FORMATS[form][0]
        elif (path := Path(form)).is_file():
            self._template = read_text(path)
            self.ending = Path(re.sub(r"\.(in|tmpl|tpl|template)$", "", path.name)).suffix
            self.placeholders = self._placeholders_in(self._template, path)
        else:
            raise InputError(
                f"--config-format: {form} is neither a format nor a file. {suggestion(path.name, FORMATS)}"
            )
        if form not in ("json", "yaml", "toml"):
            _refuse_line_breaks(space)

    @property
    def identity(self) -> str:
        return self._form if self._template is None else hashlib.sha256(self._template.encode()).hexdigest()[:16]

    def text(self, params: Configuration, of_run: Mapping[str, str]) -> str:
        """The file's content. A template's line is left out if a placeholder in it has no value."""
        if self._template is None:
            return FORMATS[self._form][1](params)
        values = {**of_run, **{name: as_text(value) for name, value in params.items()}}

        def filled(found: re.Match[str]) -> str:
            if (name := found[2]) not in self._names:
                return f"{{{found[1]}}}" if found[1] in self._names else found[0]
            in_quotes = len(re.findall(r'(?<!\\)"', found.string[: found.start()])) % 2
            return _quoted(values[name])[1:-1] if in_quotes and self.ending in _QUOTING_ENDINGS else values[name]

        lines = re.findall(r".*\n|.+", self._template)
        kept = (
            line
            for line in lines
            if all(m[2] in values or m[2] not in self._names for m in _PLACEHOLDER.finditer(line))
        )
        text = "".join(_PLACEHOLDER.sub(filled, line) for line in kept)
        # JSON allows no comma after the last entry, which a line that is left out would leave.
        return re.sub(r",(\s*\n\s*[}\]])", r"\1", text) if self.ending == ".json" else text

    def _placeholders_in(self, template: str, path: Path) -> set[str]:
        names = set()
        for number, line in enumerate(template.split("\n"), 1):
            for found in _PLACEHOLDER.finditer(line):
                if found[2] in self._names:
                    names.add(found[2])
                elif re.fullmatch(r"[\w.-]+", found[2] or "") and not line.endswith("$", 0, found.start()):
                    hint = suggestion(found[2], self._names)
                    if hint.startswith("Did"):  # any other word in braces is the format's own
                        raise InputError(f"{path}, line {number}: unknown placeholder {found[0]}. {hint}")
        return names


def _refuse_line_breaks(space: Space) -> None:
    for name, values in space.corner_values().items():
        if any(isinstance(value, str) and re.search(r"[\r\n]", value) for value in values):
            raise InputError(f"a value of {name} has a line break, which would spoil the file. Use json, yaml or toml.")
