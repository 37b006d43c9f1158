"""Configurations as moves away from the default."""

import re
from collections import defaultdict

import numpy as np
from scipy import sparse

from tuner.runs import Configuration
from tuner.search.candidates import Candidates
from tuner.search.problem import Floats, Integers
from tuner.space.domains import Options

SHORTEST = 0.04
"""A default that is nearer to a bound than this share of the range has no move towards it."""
SMALLEST_GROUP = 3


class Moves:
    """A *move* takes one dimension to another value of its choice, or towards one bound of its range.

    A configuration has an *extent* in each move: 0 at the default, and 1 at that value or bound. Moves are numbered
    in the order of their dimensions.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        space, origin = candidates.space, candidates.origin.tolist()
        cases = {parameter.name: parameter.cases for parameter in space.parameters}
        moves: list[tuple[int, float]] = []
        groups = defaultdict(list)
        for index, dimension in enumerate(space.dimensions):
            size, domain = dimension.size, cases[dimension.name][0].domain
            if dimension.kind == "choice":
                ends = [(value + 0.5) / size for value in range(size) if value != int(origin[index] * size)]
            else:
                edge = 0.5 / size if size and not dimension.log else 0.0
                ends = [end for end in (edge, 1 - edge) if abs(end - origin[index]) > SHORTEST]
                ends = [end for end in ends if space.differ(index, end, origin[index])]
            for end in ends:
                named = dimension.kind == "choice" and isinstance(domain, Options)
                way = repr(domain.at(end)) if named and isinstance(domain, Options) else end > origin[index]
                for family in _families(dimension.name):
                    groups[family, way].append(len(moves))
                moves.append((index, end))
        self.dimension: Integers = np.array([index for index, _ in moves], np.int64)
        self._start, self._end = candidates.origin[self.dimension], np.array([end for _, end in moves])
        self.is_choice = np.array([space.dimensions[index].kind == "choice" for index, _ in moves], bool)
        members = sorted({tuple(group) for group in groups.values() if len(group) >= SMALLEST_GROUP})
        shares = sparse.lil_array((len(members), len(moves)))
        for row, group in enumerate(members):
            shares[row, list(group)] = 1 / len(group)
        self.groups = shares.tocsr()
        """A row for each set of moves that go the same way in parameters of related names. A row adds up to 1."""

    def __len__(self) -> int:
        return len(self.dimension)

    def extents(self, units: Floats) -> Floats:
        """A row for each place. An inactive dimension has not moved."""
        place = units[:, self.dimension]
        along = np.clip(np.nan_to_num((place - self._start) / (self._end - self._start)), 0, 1)
        return np.asarray(np.where(self.is_choice, np.abs(place - self._end) < 1e-9, along))

    def configuration(self, extents: Floats) -> Configuration:
        """The default with these moves, or the closest configuration that the space allows."""
        place, made = self._candidates.origin.copy(), extents > 0
        place[self.dimension[made]] = (self._start + extents * (self._end - self._start))[made]
        return self._candidates.closest(place)


def _families(name: str) -> list[tuple[str, ...]]:
    """For `cuts/gomory/rounds`: all of `cuts`, all of `cuts/gomory`, and those of each that end in `rounds`."""
    words = re.findall(r"[A-Z]?[a-z0-9]+|[A-Z]+(?![a-z])", name)
    return [(*words[:count], "*", last) for count in range(1, len(words)) for last in ("", words[-1])]
