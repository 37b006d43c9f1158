"""What every profile provides, and the space that follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from tuner.errors import InputError, suggestion
from tuner.runs import Configuration, Value
from tuner.space import Case, Parameter, Space
from tuner.space.declare import located
from tuner.space.domains import Options
from tuner.space.setting import Entry, Setting, toml_line
from tuner.space.toml_file import read_toml_space
from tuner.space.values import as_text, same
from tuner.targets.base import Target, TargetOptions

SPREAD = 100
"""A range that the solver leaves wide is searched up to this factor on each side of the default."""


class Profile(ABC):
    """Knows a solver, in whichever version is installed. It has no state."""

    name: ClassVar[str]
    title: ClassVar[str]
    install: ClassVar[str]
    """The command that installs it."""
    reads: ClassVar[tuple[str, ...]]
    """The endings of its instances, before any compression."""
    writes: ClassVar[tuple[str, ...]]
    """The endings that mean its own settings file, the usual one first."""
    optimizes: ClassVar[bool] = False
    takes_arguments: ClassVar[bool] = False
    """Whether its own format is a command line."""
    thread_options: ClassVar[tuple[str, ...]] = ()
    """Those that say how many threads it uses."""
    hides_steps: ClassVar[Configuration] = {}
    """Settings under which its work is not counted, or the count is not shown."""
    recipes: ClassVar[Mapping[str, Configuration]] = {}
    """What an expert would try first. An option that the installed version lacks is left out of a recipe."""

    @abstractmethod
    def ask(self) -> tuple[str, Iterable[Setting]]:
        """The installed version, and all its settings. Raises `missing` if there is none."""

    @abstractmethod
    def domain(self, setting: Setting) -> Entry | None:
        """The values to search. None for a setting that does not steer the search, or changes what an answer is."""

    @abstractmethod
    def native(self, values: Configuration) -> str:
        """These settings as the solver itself reads them."""

    @abstractmethod
    def usage(self, file: str) -> str:
        """How the solver is given that file."""

    @abstractmethod
    def target(self, options: TargetOptions, installed: "Installed") -> Target: ...

    def installed(self) -> "Installed":
        version, settings = self.ask()
        return Installed(self, version, {setting.name: setting for setting in settings})

    def missing(self, why: str = "is not installed") -> InputError:
        return InputError(f"{self.title} {why}. Install it with: {self.install}")


@dataclass(frozen=True)
class Installed:
    profile: Profile
    version: str
    settings: Mapping[str, Setting]

    @property
    def title(self) -> str:
        return f"{self.profile.title} {self.version}"

    def changed(self, params: Configuration) -> Configuration:
        """What the solver has to be told. So the default runs just as the solver does by itself."""
        return {name: value for name, value in params.items() if value != self.settings[name].default}

    def record(self, default: Configuration, threads: int) -> dict[str, Any]:
        """For study.db and tuned.json. `defaults` are the solver's own, where the study's default differs."""
        own = {name: self.settings[name].default for name in self.changed(default)}
        return {"name": self.profile.name, "version": self.version, "threads": threads, "defaults": own}

    def as_toml(self) -> str:
        """The space as a file that a user can edit."""
        domains = {name: domain for name, one in self.settings.items() if (domain := self.profile.domain(one))}
        if not domains:
            raise InputError(f"{self.title} lists none of the options that the tuner knows. Run it with `--command`.")
        lines = [f'solver = "{self.profile.name}"', f'description = "The search options of {self.profile.title}"']
        lines += ["", "[parameters]", *(toml_line(name, self.settings[name].entry(d)) for name, d in domains.items())]
        recipes = [
            toml_line(title, changes)
            for title, recipe in self.profile.recipes.items()
            if (changes := self.changed({n: value for n, value in recipe.items() if _holds(domains.get(n), value)}))
        ]
        lines += ["", "[candidates]", *recipes] if recipes else []
        return "\n".join([f"# Names, ranges and defaults are those of {self.title}.", *lines, ""])

    def space(self) -> Space:
        return read_toml_space(self.as_toml(), Path(self.profile.name))

    def fixed(self, space: Space, values: Mapping[str, Value]) -> Space:
        """The space with these settings held, which may be any of the solver's at any value that it takes."""
        parameters, parsed = {parameter.name: parameter for parameter in space.parameters}, {}
        for name, value in values.items():
            with located(f"cannot fix {name}={value}"):
                setting = self._setting(name)
                parsed[name] = value = setting.parsed(value)
            if name not in parameters or all(case.domain.find(value) is None for case in parameters[name].cases):
                domain = Options("choice", tuple({one: 0 for one in (value, setting.default) if one is not None}))
                flag, off_flag = setting.flag if isinstance(setting.flag, tuple) else (setting.flag, None)
                case = Case(domain, default=setting.default, flag=flag, off_flag=off_flag)
                parameters[name] = Parameter(name, (case,), setting.help)
        return replace(space, parameters=tuple(parameters.values())).fix(parsed)

    def for_steps(self, space: Space) -> Space:
        """The space without the values that would make runs seem to cost nothing."""
        for name, value in self.profile.hides_steps.items():
            if name in dict(space.fixed) and same(dict(space.fixed)[name], value):
                raise InputError(
                    f"with {name}={as_text(value)}, the steps of {self.title} cannot be counted. "
                    "Leave it out, or tune the time."
                )

        def counted(name: str, case: Case) -> Case:
            if name not in self.profile.hides_steps or not isinstance(case.domain, Options):
                return case
            values = tuple(
                one for one in case.domain.values if one != self.profile.hides_steps[name] or one == case.default
            )
            return replace(case, domain=replace(case.domain, values=values or case.domain.values))

        parameters = (replace(p, cases=tuple(counted(p.name, case) for case in p.cases)) for p in space.parameters)
        return replace(space, parameters=tuple(parameters))

    def completed(self, space: Space) -> Space:
        """A user's space, checked against the solver, and with its defaults where the file declares none."""
        for name, values in space.corner_values().items():
            with located(f"the space {space.name} does not fit {self.title}"):
                setting = self._setting(name)
                for value in values:
                    if isinstance(setting.parsed(value), bool) != isinstance(value, bool):
                        raise InputError(f"{name} takes {setting.kind} values, and {value!r} is none.")

        def with_default(name: str, case: Case) -> Case:
            if case.default is not None or case.domain.size == 1 or (own := self.settings[name].default) is None:
                return case
            if (found := case.domain.find(own)) is None:
                raise InputError(
                    f"{case.where}: {name} leaves out the solver's default, {own!r}. Add it, or a `default`."
                )
            return replace(case, default=found)

        parameters = (replace(p, cases=tuple(with_default(p.name, case) for case in p.cases)) for p in space.parameters)
        return replace(space, parameters=tuple(parameters))

    def _setting(self, name: str) -> Setting:
        if name not in self.settings:
            raise InputError(f"{self.title} has no option {name!r}. {suggestion(name, self.settings)}")
        return self.settings[name]


def _holds(domain: Entry | None, value: Value) -> bool:
    if not domain:
        return False
    kind, values = next(iter(domain.items()))
    return bool(value in values if kind in ("choice", "ordinal") else values[0] <= value <= values[1])
