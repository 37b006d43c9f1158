"""A parameter space: its configurations, and their points in the unit cube."""

import hashlib
import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tuner.errors import InputError, suggestion
from tuner.runs import Configuration, Value
from tuner.space import repair
from tuner.space.declare import located
from tuner.space.domains import Domain, Options, Range, member
from tuner.space.expression import Expression, show
from tuner.space.parameter import (
    Dimension,
    Parameter,
    case_to_data,
    parameter_from_data,
    parameter_to_data,
    tree_from_data,
)
from tuner.space.plan import CompiledSpace, Conflict, Slot
from tuner.space.values import as_number, same

STORED_FORMAT = 1


class NotAllowedError(InputError):
    """Each value of a configuration is in order, but the space forbids them together."""


@dataclass(frozen=True)
class Space:
    """The configurations that may be tried.

    >>> from tuner.space import load_space
    >>> space = load_space("probsat").fix({"function": "exp"})
    >>> space.decode([0.5] * len(space.dimensions))["function"]
    'exp'
    """

    name: str
    parameters: tuple[Parameter, ...]
    forbidden: tuple[Expression, ...] = ()
    solver: str | None = None
    description: str = ""
    fixed: tuple[tuple[str, Value], ...] = ()
    """The names and values given to `fix`."""
    candidates: tuple[tuple[str, tuple[tuple[str, Value], ...]], ...] = field(default=(), compare=False)
    """Named changes of the default that are worth trying first. They are no part of its meaning, and are not stored."""

    @cached_property
    def _plan(self) -> CompiledSpace:
        return CompiledSpace(self.parameters, self.forbidden, dict(self.fixed))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def dimensions(self) -> tuple[Dimension, ...]:
        return tuple(self._plan.dimensions)

    @cached_property
    def _tunable(self) -> list[Slot]:
        """The case of each dimension."""
        return [slot for slots in self._plan.slots.values() for slot in slots if slot.fixed is None]

    @cached_property
    def _declared_places(self) -> dict[str, tuple[Value, int, float]]:
        """The default, dimension and place of each parameter that depends on no other. Most values are just that."""
        return {
            slot.name: (default, slot.index, domain.position(default))
            for slot in self._tunable
            if len(self._plan.slots[slot.name]) == 1
            and slot.holds is None
            and (default := slot.case.default) is not None
            and isinstance(domain := slot.case.domain, Options | Range)
        }

    def decode(self, unit: Sequence[float]) -> Configuration | None:
        """The configuration at a point of the unit cube, or None if it is forbidden. NaN stands for the centre."""
        result = self._plan.walk(lambda slot, domain, _: domain.at(u if (u := unit[slot.index]) == u else 0.5))
        return None if isinstance(result, Conflict) else result

    def encode(self, configuration: Configuration) -> list[float]:
        """The point of a configuration, with NaN for each inactive dimension."""
        unit, usual = [math.nan] * len(self.dimensions), self._declared_places
        for name, value in configuration.items():
            if (known := usual.get(name)) and known[0] == value:
                unit[known[1]] = known[2]
                continue
            slot = self._plan.slot_of(name, configuration)
            if slot and slot.fixed is None and (domain := slot.domain(configuration)):
                unit[slot.index] = domain.position(value)
        return unit

    def origin(self, default: Configuration) -> list[float]:
        """The point of a default. A dimension that it leaves inactive lies at its declared default, or the centre."""
        point = self.encode(default)
        for slot in self._tunable:
            domain, declared = slot.case.domain, slot.case.default
            if math.isnan(point[slot.index]):
                point[slot.index] = 0.5
                if isinstance(domain, Options | Range):
                    point[slot.index] = domain.position(domain.at(0.5) if declared is None else declared)
        return point

    def ancestors(self, name: str) -> list[str]:
        """The tunable parameters on which this one's presence or bounds depend."""
        return [other for other in self._plan.tunable_ancestors([name]) if other != name]

    def domain_of(self, dimension: int) -> Domain:
        return self._tunable[dimension].case.domain

    def moved(self, values: Sequence[Value | None], places: Mapping[int, float], insist: bool) -> Configuration | None:
        """The configuration that has these `places` in some dimensions, and in the others exactly their `values`.

        A dimension without a value takes its declared default or its centre. If the space forbids the configuration,
        the result is None, or with `insist` the closest one that it allows.
        """

        def choose(slot: Slot, domain: Options | Range, _: Configuration) -> Value:
            if slot.index in places:
                return domain.at(places[slot.index])
            if (value := values[slot.index]) is not None and not slot.bounds:
                return value
            value = slot.case.default if value is None else value
            return domain.at(0.5) if value is None else domain.nearest(value)

        result = self._plan.walk(choose)
        if isinstance(result, Conflict):
            return repair.closest(self._plan, choose) if insist else None
        return result

    def sample(self, rng: repair.Uniform) -> Configuration:
        """A random allowed configuration."""
        with located(self.name):
            return repair.sample(self._plan, rng)

    @property
    def has_defaults(self) -> bool:
        """Whether every dimension declares its default."""
        slots = (slot for slots in self._plan.steps for slot in slots)
        return all(slot.fixed is not None or slot.case.default is not None for slot in slots)

    def default(self, fallback: Callable[[Configuration], Mapping[str, Value]] | None = None) -> Configuration:
        """The declared defaults, else those that `fallback` gives for the values known so far, else the centre."""
        with located(self.name):
            return self.closest({}, fallback)

    def check(self) -> None:
        """Refuses a space that allows nothing, or that forbids the default its author declared in full."""
        declared = self._plan.walk(lambda slot, domain, _: domain.nearest(0 if (d := slot.case.default) is None else d))
        if self.has_defaults and isinstance(declared, Conflict):
            raise InputError(f"the defaults are not allowed: {declared.reason}. Change a default or the rule.")
        self.closest({})

    def closest(
        self, wanted: Mapping[str, Value], fallback: Callable[[Configuration], Mapping[str, Value]] | None = None
    ) -> Configuration:
        """An allowed configuration with the wanted values where the space permits, and defaults elsewhere."""
        certain: Configuration = {}
        for slot in (slots[0] for slots in self._plan.steps if slots and slots[0].holds is None):
            value = wanted.get(slot.name, slot.case.default) if slot.fixed is None else slot.fixed
            if value is not None:
                certain[slot.name] = value

        def choose(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
            value = wanted.get(slot.name, slot.case.default)
            if value is None and fallback:
                value = fallback(certain | values).get(slot.name)
            return domain.at(0.5) if value is None else domain.nearest(value)

        return repair.closest(self._plan, choose)

    def fix(self, values: Mapping[str, Value]) -> "Space":
        """This space with some parameters held at one value, which may be given as text."""
        fixed = dict(self.fixed)
        with located(f"cannot fix {', '.join(f'{name}={value}' for name, value in values.items())}"):
            self._require_known(values)
            for parameter in self.parameters:
                if parameter.name in values:
                    fixed[parameter.name] = _in_some_case(parameter, values[parameter.name])
            space = replace(self, fixed=tuple((name, fixed[name]) for name in self.names if name in fixed))
            for name in values:
                if not space._plan.slots[name]:
                    raise InputError(f"{name} is never active then: {self._activity(name)}. Leave it out.")
            space.closest({})
        return space

    def validate(self, configuration: Mapping[str, Value], *, drop_inactive: bool = False) -> Configuration:
        """A given configuration in the space's own types and order. Fixed parameters may be left out."""
        self._require_known(configuration)

        def choose(slot: Slot, domain: Options | Range, values: Configuration) -> Value:
            if slot.name not in configuration:
                raise InputError(f"{slot.name} is active but has no value. Give one in {domain}.")
            if slot.bounds and slot.case.switch is not None and isinstance(domain, Range) and domain.kind == "integer":
                # irace truncates a computed lower bound, so its own configurations can lie just below ours.
                domain = replace(domain, low=min(domain.low, int(as_number(slot.bounds[0](values)) or 0)))
            return member(domain, configuration[slot.name], f"{slot.name} =")

        result = self._plan.walk(choose)
        if isinstance(result, Conflict):
            raise NotAllowedError(f"the configuration is not allowed: {result.reason}.")
        for name, value in configuration.items():
            if name not in result and not drop_inactive:
                raise InputError(f"{name} has a value but is inactive: {self._activity(name)}. Leave it out.")
            if name in result and not same(result[name], value):
                raise InputError(f"{name} is fixed at {result[name]!r} and cannot be {value!r}.")
        return result

    def arguments(self, configuration: Configuration, omit: Collection[str] = ()) -> list[str]:
        """The command-line arguments for a configuration's values, in file order, but for the names in `omit`."""
        words = []
        for parameter in self.parameters:
            if (name := parameter.name) in configuration and name not in omit:
                slot = self._plan.slot_of(name, configuration)
                words += (slot.case if slot else parameter.cases[0]).arguments(name, configuration[name])
        return words

    def corner_values(self) -> dict[str, list[Value]]:
        """For each name, every listed value and constant bound that it can take."""
        corners: dict[str, list[Value]] = {name: [] for name in self.names}
        for slot in (slot for slots in self._plan.steps for slot in slots):
            domain = slot.case.domain
            values = domain.values if isinstance(domain, Options) else (domain.low, domain.high)
            corners[slot.name] += (
                [v for v in values if not isinstance(v, tuple)] if slot.fixed is None else [slot.fixed]
            )
        return corners

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the meaning. The name, the descriptions and the file's layout do not count."""
        cases = [(p.name, [case_to_data(case) for case in p.cases]) for p in self.parameters]
        meaning = [self.solver, cases, sorted({json.dumps(rule) for rule in self.forbidden}), self.fixed]
        return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:16]

    def to_json(self) -> str:
        """Text from which `from_json` makes an equal space."""
        data = {"format": STORED_FORMAT, "name": self.name, "solver": self.solver, "description": self.description}
        parameters = [parameter_to_data(parameter) for parameter in self.parameters]
        return json.dumps(data | {"parameters": parameters, "forbidden": self.forbidden, "fixed": dict(self.fixed)})

    @staticmethod
    def from_json(text: str) -> "Space":
        try:
            data = json.loads(text)
            if data["format"] > STORED_FORMAT:
                raise InputError("The stored space was written by a newer version. Upgrade racing-tuner.")
            parameters = tuple(map(parameter_from_data, data["parameters"]))
            forbidden, fixed = tree_from_data(data["forbidden"]), tuple(data["fixed"].items())
            return Space(data["name"], parameters, forbidden, data["solver"], data["description"], fixed)
        except (json.JSONDecodeError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"The stored space is damaged ({error!r}). Restore the study from a copy.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        # The compiled plan holds closures, which cannot be pickled.
        return Space.from_json, (self.to_json(),)

    def _require_known(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._plan.slots:
                raise InputError(f"{self.name} has no parameter {name!r}. {suggestion(str(name), self.names)}")

    def _activity(self, name: str) -> str:
        cases = self.parameters[self.names.index(name)].cases
        needs = (f"the bounds {case.domain}" if case.when is None else f"`{show(case.when)}`" for case in cases)
        return f"it needs {' or '.join(needs)}"


def _in_some_case(parameter: Parameter, value: Value) -> Value:
    domains = [case.domain for case in parameter.cases]
    for domain in domains:
        if (found := domain.find(value)) is not None:
            return found
    raise InputError(f"{parameter.name} takes {' or '.join(map(str, domains))}. {domains[0].remedy(value)}")
