"""Screening: finds the few changes of the default that matter, by testing many of them in each run."""

import math
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tuner.runs import DEFAULT, Configuration, Status
from tuner.search.candidates import Candidates
from tuner.search.evidence import Evidence, Table
from tuner.search.model.moves import Moves
from tuner.search.model.sparse import SparseModel
from tuner.search.problem import Floats, Integers, Problem

WORTH = 0.03
"""The usual price of a change: it must be expected to save this share, or an eighth of the noise where that is less."""
USUAL_PLACE, CHEAPEST, DEAREST = 4.5, 1 / 3, 3.0
"""From the second change on, the price rises with the square of its place, between these multiples of the usual.

A few likely changes are worth having, and a long list of long shots is not, however much they add up to.
"""
SHORTLIST = 60
"""The most moves from which the best set is chosen."""
EXTENTS = (0.15, 0.3, 0.5, 0.75, 1.0)
THRIFT = 4.0
"""How much a move's expected harm counts against what testing it would tell. At 1, a run tells most for its price."""
MOST_LOG_ODDS = 4.0
"""Even a move that surely helps is left out now and then, or its effect could not be told from the others'."""
INCUMBENT_LOG_ODDS = 1.0
"""The least for a move of the incumbent, since the others are to be judged beside those."""
CLUTTER, LATE_CLUTTER = 0.002, 0.02
"""The harm that any move is charged, and what is added by the end, when only the near misses are worth testing."""
TOGETHER, GROUP_LOG_ODDS = 0.3, 3.0
"""In this share of the runs, a group's moves are pushed the same way by these odds."""
FULL_EXTENT = 0.9
"""The share of a range's tests that go all the way to its bound, where an effect is easiest to see."""
SHORT = 0.3
"""The extent at which a range is tested once its bound is known to hurt."""
BLAME = {Status.FAILED: 5.0, Status.WRONG: 4.0}
"""The log likelihood ratio from which a move is held to cause failures, or wrong answers."""
FAILURES, RECENT = 3, 30
"""So many failures among the latest runs, which no barred move explains, put every move in doubt."""


class Screening:
    """What the screening runs show, and which moves to test next."""

    def __init__(self, problem: Problem, runs: Table, candidates: Candidates) -> None:
        self._candidates = candidates
        self.moves = Moves(candidates)
        extents = self.moves.extents(candidates.units(runs["configuration"]))
        self.barred = _culprits(extents > 0, runs["status"])
        """The moves that make runs fail."""
        failed = runs["status"] >= Status.FAILED
        explained = failed & extents[:, self.barred].any(axis=1)
        uncured = (extents == 0)[:, _culprits(extents == 0, runs["status"])].any(axis=1)
        self._unexplained = bool((failed & ~explained & ~uncured)[-RECENT:].sum() >= FAILURES)
        self._parents = self._parents_of(extents)
        given = self.moves.extents(candidates.units(candidates.numbers(problem.initial[1:])))
        self.model = SparseModel(problem, self.moves, runs[~explained], extents[~explained], given)
        numbers, rows = np.unique(runs["configuration"][~explained], return_inverse=True)
        misfits = self.model.misfits(rows, problem.deterministic and problem.instances == 1)
        self.misfits = dict(
            zip(numbers.tolist(), (misfits - misfits[:1] * (numbers[:1] == DEFAULT)).tolist(), strict=True)
        )
        """By how much each configuration's own runs overrule the model, beside the default."""
        self.worth = min(WORTH, self.model.noise / 8)
        self.optimum = self._optimum()
        """The extents of the set of moves with the best estimate, where each pays its price."""

    def price(self, changes: Integers | int) -> Floats:
        """What so many changes must save together."""
        places = np.arange(1, np.max(changes) + 1)
        factors = np.where(places == 1, 1.0, np.clip((places / USUAL_PLACE) ** 2, CHEAPEST, DEAREST))
        each = np.minimum(WORTH * factors, self.worth * np.maximum(factors, 1 + (places == 1)))
        return np.asarray(np.append(0.0, np.cumsum(each))[changes])

    def _next_price(self, made: Floats) -> float:
        count = max(1, int(np.count_nonzero(made)))
        return float(self.price(count + 1) - self.price(count))

    def loss(self, extents: Floats) -> Floats:
        """The estimate of each row, with the price of its moves."""
        return np.asarray(self.model.effect(extents) + self.price((extents > 0).sum(axis=1)))

    def extents_of(self, configuration: Configuration) -> Floats:
        return np.asarray(self.moves.extents(np.array([self._candidates.space.encode(configuration)]))[0])

    def tests(self, made: Floats, count: int, progress: float, rng: np.random.Generator) -> list[Configuration]:
        """Configurations of many moves, around those `made`. A move that is much in doubt is in about half of them."""
        moves, size = self.moves, len(self.moves)
        value, harm = self._prospects(made)
        reach = np.ones(size)
        short, short_value, short_harm = self._short_moves(made)
        value[short], harm[short], reach[short] = short_value, short_harm, SHORT
        log_odds = _log_odds(value, harm + CLUTTER + LATE_CLUTTER * progress**2)
        own = np.where(
            self.barred, -np.inf, np.where(made > 0, np.maximum(log_odds[:size], INCUMBENT_LOG_ODDS), log_odds[:size])
        )
        if self._unexplained:  # a move that is in nearly every run can never be shown to be the cause
            own = np.minimum(own, 0.0)
        rivals = np.bincount(moves.dimension)[moves.dimension] > 1
        share = np.where(rivals, 1.5 * value[:size] / np.bincount(moves.dimension, value[:size])[moves.dimension], 1)
        first = np.searchsorted(moves.dimension, moves.dimension)
        # A Latin hypercube gives each move its share of the tests, as evenly as their number allows.
        shape = count, len(self._candidates.origin)
        draws = (np.argsort(rng.random(shape), axis=0) + rng.random(shape)) / count
        tests = []
        for draw in draws[:, moves.dimension]:
            odds = share * np.exp(own + self._group_push(log_odds[size:], rng) * (np.abs(own) < MOST_LOG_ODDS))
            chance = odds / (1 + np.bincount(moves.dimension, odds)[moves.dimension])
            start = np.cumsum(chance) - chance
            start -= start[first]
            extents = np.where(moves.is_choice | (rng.random(size) < FULL_EXTENT), 1.0, rng.uniform(0.2, 0.7, size))
            extents = np.where(reach < 1, reach * rng.uniform(0.5, 1.5, size), extents)
            extents = np.where((made > 0) & (rng.random(size) < 0.5), made, extents)
            extents *= (start <= draw) & (draw < start + chance)
            for child, parents in self._parents.items():
                if extents[child] and own[child] > 0:
                    extents = np.where(np.isin(moves.dimension, moves.dimension[parents > 0]), parents, extents)
            tests.append(moves.configuration(extents))
        return tests

    def promising(self) -> Integers:
        """The dimensions, those most worth refining first."""
        moves, weights = self.moves, self.model.weights
        means, stds = self.model.beside(self.optimum)
        promise = (weights.chances * _expected_gain(means, stds)).sum(axis=1)[: len(moves)]
        total = np.bincount(moves.dimension, promise * ~self.barred, len(self._candidates.origin))
        return np.argsort(-total, kind="stable")

    def _parents_of(self, extents: Floats) -> dict[int, Floats]:
        """For each move that the default leaves inactive: the extents that made it active in its latest run."""
        space, dimension = self._candidates.space, self.moves.dimension
        names = np.array([one.name for one in space.dimensions])[dimension]
        asleep = np.isnan(self._candidates.units([DEFAULT])[0])[dimension]
        return {
            move: extents[np.flatnonzero(extents[:, move])[-1]] * np.isin(names, space.ancestors(str(names[move])))
            for move in np.flatnonzero(asleep & extents.any(axis=0)).tolist()
        }

    def _optimum(self) -> Floats:
        moves, model, usable = self.moves, self.model, ~self.barred
        ranked = np.argsort(np.where(usable, model.move_effects, np.inf), kind="stable")[:SHORTLIST]
        shortlist = np.union1d(ranked, model.largest[model.largest < len(moves)])
        together = model.joint_gains  # no single step leads there
        together = together[np.count_nonzero(together, axis=1) <= SHORTLIST]
        shortlist = np.union1d(shortlist, np.nonzero(together)[1])
        for child in self._parents.keys() & set(shortlist.tolist()):
            shortlist = np.union1d(shortlist, np.flatnonzero(self._parents[child]))
        while True:
            extents = np.zeros(len(moves))
            shortlist = shortlist[usable[shortlist]]
            extents[shortlist] = self._best_set(shortlist, together[:, shortlist])
            lost = (extents > 0) & (self.extents_of(moves.configuration(extents)) == 0)
            if not lost.any():
                return np.asarray(extents)
            usable[np.flatnonzero(lost)[np.argmax(model.move_effects[lost])]] = False  # inactive, or forbidden there

    def _best_set(self, shortlist: Integers, starts: Floats) -> Floats:
        """Local search over the extents: from no moves, from all that help alone, and from the `starts`."""
        dimension, is_choice = self.moves.dimension[shortlist], self.moves.is_choice[shortlist]
        steps = [(move, x) for move in range(len(shortlist)) for x in ((0, 1) if is_choice[move] else (0, *EXTENTS))]
        if not steps:
            return np.empty(0)
        moved, extent = np.array([move for move, _ in steps]), np.array([x for _, x in steps], float)
        parents = np.array([self._parents.get(move, np.zeros(len(self.moves)))[shortlist] for move in shortlist])
        setting = np.equal.outer(moved, np.arange(len(shortlist))) * extent[:, None]
        setting += parents[moved] * (extent > 0)[:, None]
        touched = (setting > 0) | np.equal.outer(moved, np.arange(len(shortlist)))
        kept = ~(touched @ np.equal.outer(dimension, dimension))

        def loss(sets: Floats) -> Floats:
            active = sets * ~((sets == 0) @ (parents > 0).T)
            return np.asarray(self.model.effect(active, shortlist) + self.price((sets > 0).sum(axis=1)))

        def descend(now: Floats) -> Floats:
            while (losses := loss(near := np.vstack([now, now * kept + setting]))).min() < losses[0] - 1e-9:
                now = near[np.argmin(losses)]
            return now

        helps = self.model.move_effects[shortlist] < 0
        helps[1:] &= ~(helps[:-1] & (dimension[1:] == dimension[:-1]))
        helps &= np.bincount(dimension, helps)[dimension] == 1
        starts = starts[[np.bincount(dimension[start > 0]).max(initial=0) == 1 for start in starts]]
        ends = np.array([descend(np.zeros(len(shortlist))), descend(helps.astype(float)), *map(descend, starts)])
        return np.asarray(ends[np.argmin(loss(ends))])

    def _prospects(self, made: Floats) -> tuple[Floats, Floats]:
        """For each move and group: what knowing its effect would be worth, and by how much it makes a run dearer."""
        chances, (means, stds) = self.model.weights.chances, self.model.beside(made)
        worth = self._next_price(made)
        knowing = (chances * _expected_gain(means + worth, stds)).sum(axis=1)
        guessing = np.maximum(-(chances * means).sum(axis=1) - worth, 0)
        return np.maximum(knowing - guessing, 1e-9), (chances * np.minimum(means, 1)).sum(axis=1)

    def _short_moves(self, made: Floats) -> tuple[Integers, Floats, Floats]:
        """The ranges that hurt at their bound, with the prospects of a short step towards it."""
        moves, model = self.moves, self.model
        short = model.largest[model.largest < len(moves)]
        short = short[~moves.is_choice[short] & (model.move_effects[short] > 2 * model.weights.variance[short] ** 0.5)]
        without = made * np.not_equal.outer(moves.dimension[short], moves.dimension)
        near = without + SHORT * np.equal.outer(short, np.arange(len(moves)))
        mean, std = model.effect(near) - model.effect(without), model.std(near, without) + 1e-9
        net = mean + self._next_price(made)
        value = _expected_gain(net, std) - np.maximum(-net, 0)
        return short, np.maximum(value, 1e-9), mean

    def _group_push(self, log_odds: Floats, rng: np.random.Generator) -> Floats:
        groups, push = self.moves.groups, np.zeros(len(self.moves))
        for group in rng.permutation(np.flatnonzero(rng.random(len(log_odds)) < TOGETHER)):
            members = groups.indices[groups.indptr[group] : groups.indptr[group + 1]]
            push[members] = GROUP_LOG_ODDS if rng.random() < special.expit(log_odds[group]) else -GROUP_LOG_ODDS
        return push


def screening_of(evidence: Evidence, candidates: Candidates) -> Screening | None:
    """None for a search without screening. It is fitted once for each state of the screening runs."""
    screened = evidence.screened
    if not (screened.runs["configuration"] != DEFAULT).any() and not evidence.problem.screens:
        return None
    if screened.fitted is None and len(screened.runs):
        screened.fitted = Screening(evidence.problem, screened.runs, candidates)
    return cast(Screening | None, screened.fitted)


def _log_odds(value: Floats, harm: Floats) -> Floats:
    """Of each being in a test.

    With chances q, a run tells about the sum of value q (1 - q), and its price is exp(the sum of harm q). At the best
    ratio of the two, 1 - 2q is harm / value times that first sum. Log odds follow this line, and stay within bounds.
    """
    told = float(value.sum()) / 4
    for _ in range(12):
        log_odds = np.clip(-THRIFT * harm / value * told, -30, MOST_LOG_ODDS)
        told = math.sqrt(told * float(value @ (special.expit(log_odds) * special.expit(-log_odds))))
    return np.asarray(log_odds)


def _expected_gain(mean: Floats, std: Floats) -> Floats:
    """The mean of max(0, -effect), for a normal effect."""
    z = -mean / std
    return np.asarray(std * (z * special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)))


def _culprits(made: NDArray[np.bool_], status: Integers) -> NDArray[np.bool_]:
    """The moves that explain the runs that went wrong, the clearest first. A fast move that sometimes fails is one."""
    barred = np.zeros(made.shape[1], bool)
    for kind, enough in BLAME.items():
        rows = np.ones(len(made), bool)
        while (bad := rows & (status == kind)).any():
            runs, failures = made[rows].sum(axis=0), made[bad].sum(axis=0)
            all_runs, all_failures = int(rows.sum()), int(bad.sum())
            ratio = _fit(failures, runs) + _fit(all_failures - failures, all_runs - runs) - _fit(all_failures, all_runs)
            ratio = np.where(failures * all_runs > all_failures * runs, ratio, 0)
            if ratio.max(initial=0) < enough:
                break
            barred[np.argmax(ratio)] = True
            rows &= ~made[:, np.argmax(ratio)]
    return barred


def _fit(failures: Integers | int, runs: Integers | int) -> Floats:
    """The log likelihood of so many failures at their own rate."""
    rate = failures / np.maximum(runs, 1)
    return np.asarray(special.xlogy(failures, rate) + special.xlogy(runs - failures, 1 - rate))
