"""Configurations as moves away from the default."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tuner.runs import Configuration
from tuner.search.candidates import Candidates
from tuner.search.problem import Floats, Integers
from tuner.space import Dimension
from tuner.space.domains import DependentRange, Domain

SHORTEST = 0.04
"""A default that is nearer to a bound than this share of the range has no move towards it."""
SMALLEST_GROUP = 3
MIDWAY, LONG, MOST_MIDWAY = "midway", 0.3, 500
"""A move over this share of a range also has one to its middle, in a space of at most so many dimensions."""


class Move(NamedTuple):
    start: float
    end: float
    is_choice: bool
    """Whether only its end counts. Otherwise the values on the way have a part of its extent."""
    way: str


class Moves:
    """A *move* takes one dimension to another value of its choice, or towards one bound of its range.

    A configuration has an *extent* in each move: 0 at the default, and 1 at that value or bound. Moves are numbered
    in the order of their dimensions.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        space, groups = candidates.space, defaultdict(list)
        moves: list[tuple[int, Move]] = []
        for index, (dimension, origin) in enumerate(zip(space.dimensions, candidates.origin.tolist(), strict=True)):
            own = _moves_of(dimension, space.domain_of(index), origin)
            own += _midway(dimension, space.domain_of(index), own) if len(space.dimensions) <= MOST_MIDWAY else []
            for move in own:
                for family in _families(dimension.name) if move.way != MIDWAY else ():
                    groups[family, move.way].append(len(moves))
                moves.append((index, move))
        self.dimension: Integers = np.array([index for index, _ in moves], np.int64)
        self._start, self._end = np.array([move.start for _, move in moves]), np.array([move.end for _, move in moves])
        self.is_choice = np.array([move.is_choice for _, move in moves], bool)
        self.is_midway = np.array([move.way == MIDWAY for _, move in moves], bool)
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
        hit = self.is_choice & (np.abs(place - self._end) < 1e-9)
        taken = np.zeros(units.shape, bool)
        rows, moves = np.nonzero(hit)
        taken[rows, self.dimension[moves]] = True
        return np.asarray(np.where(self.is_choice, hit, along * ~taken[:, self.dimension]))

    def nearness(self, units: Floats) -> Floats:
        """1 at each move's end, and falling to 0 as far from it as its start is."""
        distance = np.abs((units[:, self.dimension] - self._end) / (self._end - self._start))
        return np.asarray(np.nan_to_num(np.maximum(1 - distance, 0)))

    def configuration(self, extents: Floats) -> Configuration:
        """The default with these moves, or the closest configuration that the space allows."""
        place, made = self._candidates.origin.copy(), extents > 0
        place[self.dimension[made]] = (self._start + extents * (self._end - self._start))[made]
        return self._candidates.closest(place)


def _moves_of(dimension: Dimension, domain: Domain, origin: float) -> list[Move]:
    if isinstance(domain, DependentRange):
        return [Move(origin, end, False, way) for end, way in ((0, "down"), (1, "up")) if abs(end - origin) > SHORTEST]
    if dimension.kind == "choice":
        ends = ((np.arange(dimension.size) + 0.5) / dimension.size).tolist()
        return [Move(origin, end, True, repr(domain.at(end))) for end in ends if domain.at(end) != domain.at(origin)]
    moves = []
    # A lowest value of -1 mostly means "no limit" or "never". Then 0 is no small step from it, but the other extreme.
    if dimension.size > 2 and domain.at(0) == domain.at(origin) == -1 and domain.find(0) is not None:
        moves.append(Move(origin, domain.position(0), True, "0"))
        origin = domain.position(0)
    for bound, way in ((0, "down"), (1, "up"))[len(moves) :]:
        end = domain.position(domain.at(bound))
        if abs(end - origin) > SHORTEST:
            moves.append(Move(origin, end, dimension.size == 2, way))
    return moves


def _midway(dimension: Dimension, domain: Domain, moves: list[Move]) -> list[Move]:
    """A range can be best in the middle, and at its bound as good as at the default."""
    if isinstance(domain, DependentRange) or 0 < dimension.size <= 8:
        return []
    long = (move for move in moves if not move.is_choice and abs(move.end - move.start) > LONG)
    return [Move(move.start, domain.position(domain.at((move.start + move.end) / 2)), True, MIDWAY) for move in long]


def _families(name: str) -> list[tuple[str, ...]]:
    """For `cuts/gomory/rounds`: all of `cuts`, all of `cuts/gomory`, and those of each that end in `rounds`."""
    words = re.findall(r"[A-Z]?[a-z0-9]+|[A-Z]+(?![a-z])", name)
    return [(*words[:count], "*", last) for count in range(1, len(words)) for last in ("", words[-1])]
