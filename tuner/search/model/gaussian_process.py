"""A Gaussian process over configurations and strata of instances.

The covariance of two sites is (amplitude Matern52(x, x') + nugget [x = x']) agreement^|stratum - stratum'|, plus a
level. Distances have a length scale for each dimension and, in a small space, a shear for each pair of numbers,
since good settings often lie along a slanted ridge. Equation numbers are those of Rasmussen and Williams, Gaussian
Processes for Machine Learning.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.linalg import lapack, solve_triangular

from tuner.search.problem import Floats, Integers
from tuner.space import Dimension

SHARED_LEVEL, OWN_LEVEL = 4.0, 0.3
"""Variances. With a level of its own, a stratum whose hardness is misjudged does not seem to disagree."""
JITTER = 1e-7
ITERATIONS = 14
MOST_SHEARED = 12


class Trend(NamedTuple):
    """What is expected before any run: a shape over the unit cube, times a normal factor."""

    shape: Callable[[Floats], Floats]
    mean: float
    std: float
    log_amplitude: float
    """Of the process around it."""
    bowl: float
    """How far the bounds of a range are expected to be worse than its middle."""
    origin: Floats | None = None
    """A place that the bowl must not count against, or a parameter without any effect would seem to gain by leaving."""


NO_TREND = Trend(lambda units: np.zeros(len(units)), 0.0, 0.0, log_amplitude=1.0, bowl=0.4)


class Features:
    """Turns the `chosen` dimensions of places into coordinates: one for a number, one for each value of a choice."""

    def __init__(self, dimensions: Sequence[Dimension], chosen: Integers) -> None:
        self.chosen = chosen
        sizes = np.array([dimensions[index].size if dimensions[index].kind == "choice" else 1 for index in chosen])
        self.owner: Integers = np.repeat(np.arange(len(sizes)), sizes)
        self._size = sizes[self.owner]
        self.numeric = np.flatnonzero(self._size == 1)
        self._value = np.concatenate([np.arange(size) for size in sizes])

    def __call__(self, units: Floats) -> Floats:
        """The coordinates. An inactive dimension lies in the middle, as its parent tells the configurations apart."""
        spread = units[:, self.chosen[self.owner]]
        chosen = np.minimum(np.floor(spread * self._size), self._size - 1) == self._value
        return np.where(self._size > 1, chosen * np.sqrt(0.5), np.nan_to_num(spread - 0.5))


class GaussianProcess:
    def __init__(
        self, features: Features, trend: Trend, units: Floats, point: Integers, stratum: Integers, strata: int
    ) -> None:
        """Site j is the configuration `units[point[j]]` in `stratum[j]`."""
        self._features, self._trend = features, trend
        self._site_trend = trend.std * trend.shape(units)[point]
        self._expected = self._prior(units)[point]
        self._points = features(units)
        self._point, self._stratum = point, stratum
        self._steps = np.abs(np.subtract.outer(np.arange(strata), np.arange(strata)))
        self._site_steps = self._steps[np.ix_(stratum, stratum)]
        self._levels = SHARED_LEVEL + OWN_LEVEL * np.eye(strata)
        self._site_levels = self._levels[np.ix_(stratum, stratum)] + np.outer(self._site_trend, self._site_trend)
        self._same = np.equal.outer(point, point)
        self._members = np.equal.outer(point, np.arange(len(units))).astype(float)
        self._dimensions = count = len(features.chosen)
        numeric = features.numeric if len(features.numeric) <= MOST_SHEARED else features.numeric[:0]
        self._sheared = tuple(numeric[index] for index in np.nonzero(1 - np.eye(len(numeric))))
        priors = [  # normal, as a mean and a standard deviation
            (trend.log_amplitude, 1.2),  # log amplitude
            (-4.5, 2.0),  # log nugget
            (-2.0, 3.0),  # log noise factor
            (2.0, 0.8),  # logit agreement
            # Log length scales. The more parameters there are, the fewer of them matter, and the more they differ.
            *[(np.log(0.5 * np.sqrt(count)), 1 + np.log10(count) / 2.3)] * count,
            *[(0.0, 0.5)] * len(self._sheared[0]),
        ]
        self._prior_mean, self._prior_sd = np.array(priors).T
        self.hyperparameters = len(priors)
        self._set(self._prior_mean)

    def _set(self, theta: Floats) -> None:
        self.amplitude, self.nugget, self._noise_factor = np.exp(theta[:3])
        self.agreement = float(special.expit(theta[3]))
        self.length_scales = np.exp(theta[4 : 4 + self._dimensions])
        self._metric = np.eye(self._points.shape[1])
        self._metric[self._sheared] = theta[4 + self._dimensions :]
        self._metric /= self.length_scales[self._features.owner]
        self._scaled = self._points @ self._metric
        self._correlation = self.agreement**self._steps
        self._near, self._slope = _matern(self._scaled, self._scaled)
        self._across = self._correlation.take(self._stratum, 0).take(self._stratum, 1)
        self._smooth = self.amplitude * self._near.take(self._point, 0).take(self._point, 1) * self._across
        self._rough = self.nugget * self._same * self._across
        self._covariance = self._smooth + self._rough + self._site_levels

    def condition(self, values: Floats, noise: Floats, noise_is_known: bool) -> Floats:
        """Take the observations, and return the posterior mean at the sites (2.25)."""
        self._noise = noise if noise_is_known else noise * self._noise_factor
        total = self._covariance + self._noise
        total[np.diag_indices_from(total)] *= 1 + JITTER
        self._factor = lapack.dpotrf(total, lower=True, clean=True)[0]
        self._surprise = values - self._expected
        self._weights: Floats = lapack.dpotrs(self._factor, self._surprise, lower=True)[0]
        return np.asarray(self._expected + self._covariance @ self._weights)

    def learn(self, values: Floats, noise: Floats, noise_is_known: bool) -> None:
        """Move the hyperparameters towards their most probable values."""
        best = optimize.minimize(
            self.loss,
            np.zeros(self.hyperparameters),
            (values, noise, noise_is_known),
            method="L-BFGS-B",
            jac=True,
            bounds=[(-4, 4)] * self.hyperparameters,
            options={"maxfun": ITERATIONS, "maxiter": ITERATIONS, "ftol": 2e-4},
        )
        self._set(self._prior_mean + self._prior_sd * best.x)

    def loss(self, z: Floats, values: Floats, noise: Floats, noise_is_known: bool) -> tuple[float, Floats]:
        """The negative log posterior and its gradient, at hyperparameters `z` standard deviations from their priors."""
        self._set(self._prior_mean + self._prior_sd * z)
        self.condition(values, noise, noise_is_known)
        misfit = self._surprise @ self._weights / 2 + np.log(np.diag(self._factor)).sum()  # 5.8
        return float(misfit + z @ z / 2), self._gradient(noise_is_known) * self._prior_sd + z

    def _gradient(self, noise_is_known: bool) -> Floats:
        """Of the negative log marginal likelihood (5.9)."""
        pull = (_inverse_from(self._factor) - np.outer(self._weights, self._weights)) / 2
        smooth, rough = pull * self._smooth, pull * self._rough
        noise = 0.0 if noise_is_known else np.vdot(pull, self._noise)
        agreement = ((smooth + rough) * self._site_steps).sum() * (1 - self.agreement)
        pairs = self._members.T @ (pull * self._across) @ self._members * self._slope * self.amplitude
        x = self._scaled
        moved = 2 * (pairs.sum(axis=1)[:, None] * x - pairs @ x)
        by_feature = (x * moved).sum(axis=0)
        shear = -(self._points.T @ moved / self.length_scales[self._features.owner])[self._sheared]
        return np.array(
            [smooth.sum(), rough.sum(), noise, agreement, *np.bincount(self._features.owner, by_feature), *shear]
        )

    def _prior(self, units: Floats) -> Floats:
        """The prior mean. Ranges are drawn around good values, so noise alone should not lead to a bound."""
        numbers, trend = self._features(units)[:, self._features.numeric], self._trend
        rim = 0.0 if trend.origin is None else self._features(trend.origin[None])[:, self._features.numeric] ** 2
        bowl = np.maximum(numbers**2 - rim, 0).sum(axis=1) / max(1, numbers.shape[1] / 8)
        return np.asarray(trend.bowl * bowl + trend.mean * trend.shape(units))

    def _cross(self, units: Floats, own: bool) -> tuple[Floats, Floats]:
        scaled = self._features(units) @ self._metric
        near = _matern(scaled, self._scaled)[0]
        covariance = self.amplitude * near + (self.nugget * np.eye(len(near)) if own else 0.0)
        return scaled, covariance.take(self._point, 1)

    def mean(self, units: Floats, own: bool = False) -> Floats:
        """The posterior mean in each stratum. `own` says that `units` are the observed ones, nugget and all."""
        weights = self._weights[:, None] * self._correlation[self._stratum]
        learned = self._trend.std * float(self._site_trend @ self._weights)
        expected = (self._prior(units) + learned * self._trend.shape(units))[:, None]
        return np.asarray(expected + self._cross(units, own)[1] @ weights + self._weights @ self._levels[self._stratum])

    def covariance(self, units: Floats, mix: Floats, own: bool = False) -> Floats:
        """The posterior covariance of a weighted mean over the strata (2.24)."""
        scaled, cross = self._cross(units, own)
        trend = self._trend.std * self._trend.shape(units)
        cross = cross * (self._correlation @ mix)[self._stratum] + (self._levels @ mix)[self._stratum]
        cross += np.outer(trend, self._site_trend)
        explained = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        prior = self.amplitude * _matern(scaled, scaled)[0] + self.nugget * np.eye(len(units))
        prior = prior * (mix @ self._correlation @ mix) + mix @ self._levels @ mix + np.outer(trend, trend)
        return np.asarray(prior - explained.T @ explained)


def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    return _inverse_from(lapack.dpotrf(matrix, lower=True, clean=True)[0])


def _inverse_from(factor: Floats) -> Floats:
    lower = lapack.dpotri(factor, lower=True)[0]
    full = lower + lower.T  # the factor's upper half was zero
    full[np.diag_indices_from(full)] /= 2
    return np.asarray(full)


def _matern(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Matern 5/2 (4.17), and its derivative by a log length scale over that coordinate's squared distance."""
    squared = np.maximum(5 * ((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T), 0)
    distance = np.sqrt(squared)
    decay = np.exp(-distance)
    near = (1 + distance) * decay
    return near + squared / 3 * decay, 5 / 3 * near
