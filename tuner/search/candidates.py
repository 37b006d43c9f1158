"""Every configuration that has entered a race, by number."""

import json
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from tuner.runs import DEFAULT, Configuration, Value
from tuner.search.problem import Floats
from tuner.space import Space


class Candidates:
    """Keeps configurations as JSON text: a long search meets tens of thousands, and needs few of them again."""

    def __init__(self, space: Space, texts: Iterable[str] = ()) -> None:
        self.space = space
        self.texts = list(texts)
        self._numbers = {text: number for number, text in enumerate(self.texts)}
        self.params = lru_cache(maxsize=512)(self._parse)
        self._unit = lru_cache(maxsize=2048)(self._encode)

    def __len__(self) -> int:
        return len(self.texts)

    def __contains__(self, configuration: Configuration) -> bool:
        return json.dumps(configuration) in self._numbers

    def add(self, configuration: Configuration) -> int:
        text = json.dumps(configuration)
        if text not in self._numbers:
            self._numbers[text] = len(self.texts)
            self.texts.append(text)
        return self._numbers[text]

    def units(self, numbers: Iterable[int]) -> Floats:
        """Their places in the unit cube, a row each, with NaN where a dimension is inactive."""
        return np.array([self._unit(int(number)) for number in numbers]).reshape(-1, len(self.space.dimensions))

    def numbers(self, configurations: Iterable[Configuration]) -> list[int]:
        """Of those among them that have one."""
        return [self._numbers[text] for text in map(json.dumps, configurations) if text in self._numbers]

    @cached_property
    def origin(self) -> Floats:
        """The default's place, with a usual value for each dimension that it leaves inactive."""
        return np.array(self.space.origin(self.params(DEFAULT)))

    def changed(self, units: Floats) -> NDArray[np.bool_]:
        """Which dimensions are active and away from the origin."""
        return np.asarray(np.abs(units - self.origin) > 0)

    def at(self, place: Floats) -> Configuration | None:
        """The configuration at a place, if it is allowed. At the origin or at NaN, a value is exactly the default."""
        return self.space.moved(self._default_values, self._moves(place), insist=False)

    def closest(self, place: Floats) -> Configuration:
        return self.space.moved(self._default_values, self._moves(place), insist=True) or {}

    def _moves(self, place: Floats) -> dict[int, float]:
        moved = np.flatnonzero(self.changed(place))
        return dict(zip(moved.tolist(), place[moved].tolist(), strict=True))

    @cached_property
    def _default_values(self) -> list[Value | None]:
        default, inactive = self.params(DEFAULT), np.isnan(self._unit(DEFAULT)).tolist()
        return [None if off else default[d.name] for d, off in zip(self.space.dimensions, inactive, strict=True)]

    def _parse(self, number: int) -> Configuration:
        configuration: Configuration = json.loads(self.texts[number])
        return configuration

    def _encode(self, number: int) -> Floats:
        return np.array(self.space.encode(self._parse(number)))
