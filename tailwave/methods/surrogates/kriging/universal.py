"""Universal kriging: a trend with parameters of its own, a polynomial, and a process for the rest.

    v(x) = f(x; θ) + Σ aᵢxᵢ + Σ bᵢxᵢ² + process(x)

v is the output on a linear or a logarithmic scale. θ is found by Gauss-Newton steps, and f is then
linearised in θ, so that the standard errors, the held-out errors and the evidence all count what
is unknown of it (Laplace's approximation; MacKay, Neural Computation 4, 1992).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, training
from tailwave.methods.surrogates.kriging.kernels import RATIONAL
from tailwave.methods.surrogates.kriging.ordinary import LOG_NOISE, LOG_RATE
from tailwave.methods.surrogates.kriging.process import Process, deviance
from tailwave.methods.surrogates.kriging.scale import Warp
from tailwave.methods.surrogates.kriging.warped import MOST_POINTS, part
from tailwave.methods.surrogates.protocol import Surrogate, error_size

_NEWTON_STEPS, _SEARCH_STEPS = 15, 20  # a round goes on from the last, so neither need converge
_LEAST_GAIN = 0.02  # in log posterior, for another Gauss-Newton step
_RATE_PRIOR = 1.2  # the deviation of the inputs' log rates about their mean
_SCALE_PRIOR = 3.0  # and that of the mean log rate and of the polynomial's log sizes
_LOG_SIZE = (-7.0, 7.0)  # of the polynomial's coefficients, over the process's deviation
_LEAST_SPREAD = 1e-3  # of the process, for the basis: a smaller one would ruin R's condition
_STEP, _SLOPE_STEP = 1e-4, 0.05  # of finite differences: in θ, and in x across any noise


class Trend(Protocol):
    """f(x; θ) on the scale v, at features x (n, d). θ has a normal prior."""

    @property
    def theta(self) -> Array:
        """The parameters (k,)."""

    @property
    def prior(self) -> tuple[Array, Array]:
        """The mean and the deviation (k,) of each."""

    def moved(self, theta: Array) -> Self:
        """With other parameters, and the same prior."""

    def value(self, x: Array) -> Array:
        """f, of shape (n,)."""

    def jacobian(self, x: Array) -> Array:
        """∂f/∂θ, of shape (n, k)."""

    def variance(self, x: Array) -> Array | float:
        """Of f itself, where it is only known approximately."""


@dataclass(frozen=True)
class Remainder:
    """The hyperparameters of what the trend leaves. `theta` has the log rate of each input, the log
    sizes of the linear and the square terms, and the log noise. `spread` is about σ."""

    theta: Array
    spread: float

    @classmethod
    def first_guess(cls, d: int) -> "Remainder":
        rates, size = np.full(d, -0.5 * math.log(d)), 0.7 - 0.5 * math.log(d)
        return cls(np.append(rates, [size, size - 2, -4]), 0.3)

    @property
    def noise(self) -> float:
        return math.exp(self.theta[-1])

    def embed(self, x: Array) -> Array:
        return np.asarray(x * np.exp(self.theta[:-3]))

    def polynomial(self, x: Array) -> Array:
        linear, square = np.exp(self.theta[-3:-1])
        return np.concatenate([linear * x, square * (x * x - 1)], axis=1)

    def prior(self) -> tuple[float, Array]:
        """Minus its logarithm, and the gradient of that."""
        rates = self.theta[:-3]
        apart = np.append(rates - rates.mean(), [0, 0, 0]) / _RATE_PRIOR
        level = self.theta - self.first_guess(len(rates)).theta
        level[:-3], level[-1] = level[:-3].mean() / len(rates), 0
        size = level[0] ** 2 * len(rates) ** 2 + level[-3:] @ level[-3:]
        value = (apart @ apart + size / _SCALE_PRIOR**2) / 2
        return float(value), apart / _RATE_PRIOR + level / _SCALE_PRIOR**2


@dataclass(frozen=True)
class UniversalKriging(Surrogate):
    """Conditioned on the outputs `y` (n,) at the features `x` (n, d). Its latent scale is v, and
    its standard errors are multiplied by `inflation`."""

    scale: Warp
    trend: Trend
    remainder: Remainder
    x: Array
    y: Array
    inflation: float = 1.0

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        """The solves that the process is conditioned on, and the others."""
        return part(len(self.y), MOST_POINTS)

    def _basis(self, x: Array) -> Array:
        sensitivity = self.trend.jacobian(x) * (self.trend.prior[1] / self.remainder.spread)
        return np.concatenate([self.remainder.polynomial(x), sensitivity], axis=1)

    @cached_property
    def _linearised(self) -> tuple[Array, Array, Array | float]:
        """What the process and the basis must explain, that basis, and the trend's own noise."""
        x, y = self.x[self._rows[0]], self.y[self._rows[0]]
        basis, (centre, size) = self._basis(x), self.trend.prior
        offset = (self.trend.theta - centre) / size * self.remainder.spread
        left = self.latent(y) - self.trend.value(x)
        left += basis[:, 2 * self.x.shape[1] :] @ offset
        return left, basis, self.trend.variance(x) / self.remainder.spread**2

    @cached_property
    def process(self) -> Process:
        (left, basis, noise), remainder = self._linearised, self.remainder
        z = remainder.embed(self.x[self._rows[0]])
        return Process(RATIONAL, z, left, remainder.noise + noise, basis)

    @property
    def cost(self) -> float:
        """Minus the log evidence, which compares between trends and scales."""
        jacobian = float(self.scale.log_slope(self.y).sum())
        return self.process.deviance + self.remainder.prior()[0] - jacobian

    def latent(self, y: Array | float) -> Array:
        return self.scale.based(np.asarray(y, dtype=float))

    def output(self, t: Array | float) -> Array:
        return self.scale.inverse(np.asarray(t, dtype=float), 0)

    @property
    def noise(self) -> float:
        return self.process.variance * self.remainder.noise

    def mean(self, features: Array) -> Array:
        process, trend, remainder = self.process, self.trend, self.remainder
        polynomial, scaled = np.split(process.coefficients, [2 * features.shape[1]])
        step = trend.prior[0] + scaled * trend.prior[1] / remainder.spread - trend.theta
        # Solves that belie the trend can ask for a step far beyond its prior.
        small = _STEP / np.abs(step / trend.prior[1]).max(initial=1.0)
        ahead, behind = (
            trend.moved(trend.theta + h * step).value(features) for h in (small, -small)
        )
        rest = process.mean(remainder.embed(features)) + remainder.polynomial(features) @ polynomial
        return np.asarray((ahead + behind) / 2 + (ahead - behind) / (2 * small) + rest)

    def predict(self, features: Array) -> tuple[Array, Array]:
        variance = self.process.moments(self.remainder.embed(features), self._basis(features))[1]
        variance += self.noise + self.trend.variance(features)
        return self.mean(features), self.inflation * np.sqrt(variance) + 1e-12

    def held_out(self) -> tuple[Array, Array]:
        (kept, rest), found = self._rows, np.empty((2, len(self.y)))
        error, variance = self.process.leave_one_out()
        std = self.inflation * np.sqrt(variance) + 1e-12
        found[:, kept] = self.latent(self.y[kept]) - error, std
        if len(rest):
            found[:, rest] = self.predict(self.x[rest])
        return found[0], found[1]

    def calibrated(self) -> Self:
        """With standard errors no smaller than the held-out errors of the later half of the solves,
        which lie nearest the limit state."""
        mean, std = self.held_out()
        errors = self.inflation * (self.latent(self.y) - mean) / std
        return replace(self, inflation=max(error_size(errors[len(errors) // 2 :]), 1.0))

    def covariance(self, features: Array) -> Array:
        return self.process.covariance(self.remainder.embed(features), self._basis(features))

    def with_solves(self, x: Array, y: Array) -> Self:
        """`condition`, on features (n, d) and outputs (n,)."""
        return replace(self, x=x, y=y)

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> Self:
        return self.with_solves(*training(problem, rounds))

    def state(self) -> dict[str, Array]:
        remainder = np.append(self.remainder.theta, self.remainder.spread)
        return {
            "trend": np.append(self.trend.theta, self.scale.base),
            "remainder": np.append(remainder, self.inflation),
        }

    def restored(self, theta: Array, stored: Array) -> Self:
        """With the trend's parameters `theta`, and the remainder as `state` has `stored` it."""
        remainder = Remainder(stored[:-2], float(stored[-2]))
        trend, inflation = self.trend.moved(theta), float(stored[-1])
        return replace(self, trend=trend, remainder=remainder, inflation=inflation)

    def with_best_trend(self) -> Self:
        """θ at a maximum of its posterior, by Levenberg-Marquardt steps."""
        trend, remainder, x, v = self.trend, self.remainder, self.x, self.latent(self.y)
        if not len(trend.theta):
            return self
        noise = remainder.noise + trend.variance(x) / remainder.spread**2
        whitener = Process(RATIONAL, remainder.embed(x), v, noise, remainder.polynomial(x)).whitener
        ones = whitener.sum(axis=1)
        whitener = (whitener - np.outer(ones, ones @ whitener / (ones @ ones))) / remainder.spread
        (centre, size), damping = trend.prior, 1.0

        def misfit(tried: Trend) -> tuple[float, Array, Array]:
            white, off = whitener @ (v - tried.value(x)), (tried.theta - centre) / size
            return float(white @ white + off @ off) / 2, white, off

        cost, white, off = misfit(trend)
        for _ in range(_NEWTON_STEPS):
            slopes = whitener @ (trend.jacobian(x) * size)
            curvature, downhill = slopes.T @ slopes, white @ slopes - off
            while damping < 1e7:
                damped = curvature + (1 + damping) * np.eye(len(size))
                tried = trend.moved(trend.theta + size * lapack.dposv(damped, downhill)[1])
                if (found := misfit(tried))[0] < cost:
                    break
                damping *= 8
            else:
                break
            gain, trend, (cost, white, off), damping = cost - found[0], tried, found, damping / 5
            if gain < _LEAST_GAIN:
                break
        return replace(self, trend=trend)

    def with_best_remainder(self) -> Self:
        """The remainder's hyperparameters at a maximum of the evidence."""
        (left, basis, noise), x = self._linearised, self.x[self._rows[0]]
        n, d = x.shape

        def objective(theta: Array) -> tuple[float, Array]:
            tried = Remainder(theta, 0)
            z, terms = tried.embed(x), np.concatenate([tried.polynomial(x), basis[:, 2 * d :]], 1)
            found = deviance(RATIONAL, z, left, tried.noise + noise, terms)
            sizes = found.by_basis[: 2 * d].reshape(2, d).sum(axis=1)
            gradient = [(found.by_z * z).sum(axis=0), sizes, [tried.noise * found.by_noise.sum()]]
            prior, by_prior = tried.prior()
            return (found.value + prior) / n, (np.concatenate(gradient) + by_prior) / n

        bounds = [LOG_RATE] * d + [_LOG_SIZE] * 2 + [LOG_NOISE]
        options = {"maxiter": _SEARCH_STEPS, "maxfun": 30, "ftol": 1e-4, "maxls": 8}
        start = self.remainder.theta
        theta = minimize(objective, start, jac=True, bounds=bounds, options=options).x
        found = replace(self, remainder=replace(self.remainder, theta=theta))
        spread = max(math.sqrt(found.process.variance), _LEAST_SPREAD)
        return replace(self, remainder=Remainder(theta, spread))

    def searched(self, passes: int) -> Self:
        """With the trend and the remainder improved in turn."""
        found = self
        for _ in range(passes):
            found = found.with_best_trend().with_best_remainder()
        return found


def active_directions(function: Callable[[Array], Array], x: Array) -> Array:
    """Orthonormal rows, ranked by how much the slope of `function` along each varies between the
    points `x` (n, d): its active subspace (Constantine, Dow and Wang, SIAM J. Sci. Comput. 36,
    2014)."""
    n, d = x.shape
    around = x + _SLOPE_STEP * np.array([np.eye(d), -np.eye(d)])[:, :, None]
    ahead, behind = function(around.reshape(-1, d)).reshape(2, d, n)
    slopes = (ahead - behind).T
    return np.asarray(np.linalg.svd(slopes - slopes.mean(axis=0), full_matrices=False)[2])
