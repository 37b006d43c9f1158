"""Every configuration that has entered a race, by number."""

import json
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from tuner.runs import Configuration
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

    def _parse(self, number: int) -> Configuration:
        configuration: Configuration = json.loads(self.texts[number])
        return configuration

    def _encode(self, number: int) -> Floats:
        return np.array(self.space.encode(self._parse(number)))
