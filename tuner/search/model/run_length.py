"""Steps or time to a solution: Weibull, with scale exp(instance effect + configuration effect).

A run that met its cap is censored. Shape 1 is the exponential distribution of local search; a large shape is a
nearly deterministic target. With t the costs and k the shape, the runs of any group reduce to two numbers: how
many were solved, and their *exposure*, the sum of (t / scale)^k.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tuner.runs import DEFAULT, Status
from tuner.search.evidence import Evidence
from tuner.search.model.effects import Effects
from tuner.search.problem import Floats, Integers

SHAPES = (1.0, 20.0)
"""A shape below 1 would discount the long runs that decide a mean. Heavier tails count as more noise instead."""
MOST_DISPERSION = 30.0
CONFIGURATION_VARIANCE = 2.0
SWEEPS = 24
EASY = 20
"""An instance is easy if the cutoff is this many times its usual cost."""
STEEP = 2.5
"""From this shape on, runs end too close to their scale to have an early and a late part."""
TURN = 0.7
"""Where the late part starts, in usual costs: about half of the runs get there."""
ALL_EASY = 2.5
"""Where the instances' log costs span less, their runs' late parts tell more than a stratum of hard ones."""
LONGEST_STEP = 3.0
"""Upwards, in units of the spread. With a steep shape, a whole Newton step can run away."""
TAIL_SHARE, TAIL_STD = 2 / 3, 0.8
"""The longest runs make this share of a mean cost. There, an effect may differ by so much from what short runs show."""
LEVELS = 16
"""How many instances stand for a stratum."""


class RunLengthEffects(Effects):
    noise_is_known = True
    shape: float
    hardness: Floats
    hardness_variance: Floats
    _turn: float | None

    def __init__(self, evidence: Evidence, dimensions: int) -> None:
        super().__init__(evidence, dimensions)
        cells, self._cost = evidence.cells, evidence.problem.cost
        costs = evidence.means
        least = 1e-3 * float(np.median(costs[costs > 0])) if costs.any() else 1e-3
        self._log_cost = np.log(np.maximum(costs, least))
        self._solved = self._runs * (cells["status"] == Status.SOLVED)
        self._cells, self._costs = cells, costs
        self._failed = cells["status"] >= Status.FAILED
        self._charge_failures()
        self._fit()
        self._good = float(np.quantile(self.own, 0.25))
        self._charge_tails((self._solved == 0) & ~self._failed & (costs >= 0.99 * self._cost.cutoff))
        self._least_dispersion, self._turn = 1.0, None
        self.steepness = self.shape
        """The shape of whole runs. `shape` becomes 1 where they are split into an early and a late part."""
        splits = self.shape < STEEP and self._most_strata == 3
        self._stratify(self.hardness, *((2, ALL_EASY) if splits else (self._most_strata, 1.0)))
        self._find_sites(self._split_easy_runs() if splits else self.stratum[self._instance])
        # One prior for all would rather have the configurations explain why a stratum is hard.
        members = np.maximum(np.bincount(self.stratum), 1)
        self._stratum_hardness = (np.bincount(self.stratum, self.hardness) / members)[self.stratum]
        self.site_effects = self.own[self.site_configuration]
        self._site_solved = self._by_site(self._solved)
        self._follow_sites()

    def _follow_sites(self) -> None:
        """Put the instances' effects at their optimum, which `observations` takes for granted."""
        self._fit_instances(self.site_effects[self._site], self._stratum_hardness)
        self.__dict__.pop("_levels", None)

    def _charge_failures(self) -> None:
        """Count a crash as unsolved at twice the instance's longest run, so that a quick one does not look cheap."""
        longest = np.full(self._instances, float(np.median(self._log_cost)))
        np.maximum.at(longest, self._instance, self._log_cost)
        self._log_cost = np.where(self._failed, longest[self._instance] + np.log(2), self._log_cost)

    def _charge_tails(self, timeouts: NDArray[np.bool_]) -> None:
        """Count a timeout on an easy instance at its penalty: it shows a heavier tail than Weibull's."""
        usual = self.hardness[self._instance] + self._good
        self._log_cost += np.log(self._cost.par) * (timeouts & (usual < np.log(self._cost.cutoff / EASY)))

    def _split_easy_runs(self) -> Integers:
        """Give the early part of the runs on easy instances a stratum of its own, and return each cell's stratum.

        A greedy setting may solve an easy instance at once or never. Only the late part shows that, and it is the
        late part that resembles a run on a hard instance. Within a part, the rate of solving is taken as constant.
        """
        self._least_dispersion, self.shape = self.shape**-2, 1.0
        self._turn = TURN * np.exp(self._good)
        cost, turn = np.exp(self._log_cost), self._turning_point(self.hardness)[self._instance]
        easy = self.stratum[self._instance] == 0
        late = np.flatnonzero(easy & (cost > 1.001 * turn))
        self.stratum, self.strata = self.stratum + 1, self.strata + 1
        stratum = np.append(np.where(easy, 0, 2), np.ones(len(late), int))
        for name in "_configuration", "_instance", "_runs", "_log_cost", "_solved", "_failed":
            setattr(self, name, np.append(getattr(self, name), getattr(self, name)[late]))
        self._log_cost[late], self._solved[late], self._failed[late] = np.log(turn[late]), 0, False
        self._log_cost[len(cost) :] = np.log(cost[late] - turn[late])
        return stratum

    def _turning_point(self, hardness: Floats) -> Floats:
        return np.minimum((self._turn or 0) * np.exp(hardness), self._cost.cutoff / 2)

    def _fit(self) -> None:
        """Coordinate ascent on the posterior, with normal priors on both kinds of effect."""
        self.shape, self._spread = 1.0, 2.0
        self._centre = float(np.average(self._log_cost, weights=self._runs))
        self.hardness = np.full(self._instances, self._centre)
        self.own = np.zeros(len(self.configurations))
        solved = self._by_configuration(self._solved)
        for sweep in range(SWEEPS):
            self._fit_instances(self.own[self._configuration], self._centre)
            used = float((1 - self.hardness_variance / self._spread).sum())
            self._fit_population()
            exposure = self._by_configuration(self._exposure(self.own[self._configuration]))
            self.own, variance = _best_effect(self.own, solved, exposure, 0.0, CONFIGURATION_VARIANCE, self.shape)
            # Only the priors tell a common shift of one kind of effect from the opposite shift of the other.
            shift = float(self.own.mean())
            self.own, self.hardness, self._centre = self.own - shift, self.hardness + shift, self._centre + shift
            if sweep >= 3:
                self._fit_shape(used + float((1 - variance / CONFIGURATION_VARIANCE).sum()) - 1)

    def _exposure(self, effects: Floats) -> Floats:
        residual = self._log_cost - self.hardness[self._instance] - effects
        return np.asarray(self._runs * np.exp(np.clip(self.shape * residual, -200, 200)))

    def _fit_instances(self, effects: Floats, expected: Floats | float) -> None:
        solved, exposure = self._by_instance(self._solved), self._by_instance(self._exposure(effects))
        self.hardness, self.hardness_variance = _best_effect(
            self.hardness, solved, exposure, expected, self._spread, self.shape
        )

    def _fit_population(self) -> None:
        """The prior of an instance's effect, from those of the instances that were run."""
        seen = self._by_instance(self._runs) > 0
        self._centre = float(self.hardness[seen].mean())
        squares = float(((self.hardness[seen] - self._centre) ** 2 + self.hardness_variance[seen]).sum())
        self._spread = (squares + 2 * 2.0) / (int(seen.sum()) + 2)  # as if two more had shown a variance of 2

    def _fit_shape(self, used: float) -> None:
        """One Newton step in log k. Without taking off the degrees of freedom, few runs would look deterministic."""
        effects = self.own[self._configuration]
        z = self.shape * (self._log_cost - self.hardness[self._instance] - effects)
        exposure, freedom = self._exposure(effects), max(float(self._solved.sum()) - used, 0.0)
        prior = 3.0  # precision of log k, around the exponential
        slope = freedom + float((self._solved - exposure) @ z) - prior * min(np.log(self.shape), 1.0)
        step = slope / (freedom + float(exposure @ z**2) + prior)
        self.shape = float(np.clip(self.shape * np.exp(np.clip(1.5 * step, -0.5, 0.5)), *SHAPES))

    def observations(self, sites: Integers) -> tuple[Floats, Floats]:
        k, exposure = self.shape, self._exposure(self.site_effects[self._site])
        expected, solved = self._by_site(exposure)[sites], self._site_solved[sites]
        self._censored_at = self.site_effects[sites] + np.log(expected) / k
        # Where far more were solved than expected, the floor keeps the Newton step from overshooting.
        covariance = self._covariance(sites, k * k * exposure, np.maximum(0.2 * k * k * solved, 1e-4), 1 / self._spread)
        # Pearson's estimate: 1 where the runs are Weibull's, and more where they scatter more.
        dispersion = ((exposure - self._solved) ** 2 / self._runs).sum() / max(self._solved.sum(), exposure.sum())
        values = self.site_effects[sites] + covariance @ (k * (expected - solved))
        return values, covariance * np.clip(dispersion, self._least_dispersion, MOST_DISPERSION)

    def move(self, sites: Integers, effects: Floats) -> bool:
        before = self.site_effects[sites]
        # Above its censored runs a site's likelihood is flat, and below them it is a wall.
        lowest = np.minimum(before - 1.5 / self.shape, self._censored_at)
        self.site_effects[sites] = np.clip(effects, lowest, before + LONGEST_STEP / self.shape)
        self._follow_sites()
        return bool(np.abs(effects - before).max() < 0.2 / self.shape)

    def mean_cost(self, log_scale: Floats, limit: Floats | float, par: float = 1.0) -> Floats:
        """The expected cost of a run, where one that reaches `limit` is charged `par` times that."""
        k, log_scale = self.shape, np.clip(log_scale, -300, 300)
        reach = np.exp(np.clip(k * (np.log(limit) - log_scale), -200, 200))
        share = -np.expm1(-reach) if k == 1 else special.gamma(1 + 1 / k) * special.gammainc(1 / k, reach)
        return np.asarray(np.where(reach > 1e-9, np.exp(log_scale) * share, limit) + (par - 1) * limit * np.exp(-reach))

    @cached_property
    def _levels(self) -> dict[int, tuple[float, Floats]]:
        """Each stratum's share of the instances, and quantiles of their hardness."""
        groups = {int(stratum): self.hardness[self.stratum == stratum] for stratum in np.unique(self.stratum)}
        points = (np.arange(LEVELS) + 0.5) / LEVELS
        return {
            stratum: (len(group) / self._instances, np.quantile(group, points) if len(group) > LEVELS else group)
            for stratum, group in groups.items()
        }

    def objective(self, effects: Floats) -> Floats:
        cutoff, par, total = self._cost.cutoff, self._cost.par, np.zeros(len(effects))
        for stratum, (share, levels) in self._levels.items():
            log_scale = effects[:, [stratum]] + levels
            if self._turn and stratum == 1:
                turn, early = self._turning_point(levels), effects[:, [0]] + levels
                # Few runs reach the tail that decides PAR10. A rate that fell from early to late goes on falling there.
                tail = log_scale + (log_scale - early)
                rest = np.exp(-turn * np.exp(-early)) * self.mean_cost(tail, cutoff - turn, par)
                costs = self.mean_cost(early, turn) + rest
            else:
                costs = self.mean_cost(log_scale, cutoff, par)
            total += share * costs.mean(axis=1)
        # The small last term still gives an order where everything is expected to time out.
        return np.asarray(np.log(total) + 1e-3 * effects.mean(axis=1))

    def tail_variance(self, configuration: int, effects: Floats) -> float:
        """Only its own long runs, and the default's, show how the two compare in the tail. No neighbour's count."""
        spread = np.sqrt(self.hardness_variance)
        log_scale = np.concatenate([self.hardness + effects[self.stratum] + side * spread for side in (-1, 1)])
        log_scale = np.quantile(log_scale, (np.arange(200) + 0.5) / 200)
        whole = float(self.mean_cost(log_scale, self._cost.cutoff).mean())
        times = whole * np.geomspace(1 - TAIL_SHARE, 100, 60)
        reached = self.mean_cost(log_scale, np.minimum(times, self._cost.cutoff)[:, None]).mean(axis=1)
        start = times[np.argmax(reached >= (1 - TAIL_SHARE) * whole)]
        long_share = np.exp(-np.exp(np.minimum(self.shape * (np.log(start) - log_scale), 50))).mean()
        long_runs = self._cells["runs"] * np.maximum(self._costs - start, 0) * long_share / (TAIL_SHARE * whole)
        counts = [long_runs[self._cells["configuration"] == number].sum() for number in (configuration, DEFAULT)]
        unseen = float(np.sum(1 / (np.array(counts) * self.shape**2 / self._least_dispersion + 1e-9)))
        return TAIL_SHARE**2 / (1 / TAIL_STD**2 + 1 / unseen)

    def in_units(self, objective: Floats) -> Floats:
        return np.exp(objective)

    def corrected(self, objective: Floats) -> Floats:
        """Add the penalty of crashes."""
        penalty = self._failure_share(self._runs * self._failed) * self._cost.par * self._cost.cutoff
        return np.asarray(np.log(np.exp(objective) + penalty))


def _best_effect(
    now: Floats, solved: Floats, exposure: Floats, mean: Floats | float, variance: float, k: float
) -> tuple[Floats, Floats]:
    """The mode and variance of each effect x, given its exposure at `now` and a normal prior.

    The mode solves k exposure exp(-k (x - now)) = k solved + (x - mean) / variance, which Wright's omega does in
    closed form.
    """
    stiffness = k * k * variance
    omega = special.wrightomega(
        np.log(stiffness * np.maximum(exposure, 1e-300)) + k * (now - mean) + stiffness * solved
    )
    return mean + (omega - stiffness * solved) / k, variance / (1 + omega)
