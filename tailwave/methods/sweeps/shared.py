"""A kriging of many outputs at once. They share one kernel, so one factorisation serves them all
(Conti and O'Hagan, J. Statistical Planning and Inference 140, 2010).

The covariance is C + Σ a_i² x_i x_i' + Σ b_i² q_i q_i' + k(r·x, r·x'), with q = (x² − 1)/√2 and k
the rational kernel. The two sums take up what each input does alone, which in decibels is most of
what it does, and leave k the interactions. `theta` holds log r, log a, log b and the log noise.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.kernels import RATIONAL, squared_distances

_CONSTANT = 10.0  # C: wide enough to leave the mean to the data
_SPREAD, _COMMON_SPREAD = 1.2, 2.0  # of the priors: a log weight about its kind's mean, and that
_LOG_NOISE = (math.log(1e-10), 0.0)
_STEPS = 25
_COMPONENTS = 24  # principal components of the outputs that are kept
_BLOCK = 2**15  # correlations at a time: they stay in the processor's cache


def first_guess(dimension: int) -> Array:
    """A smooth response to which every input matters alike."""
    weights = np.log(np.array([1, 1, 0.1]) / math.sqrt(dimension))
    return np.append(np.repeat(weights, dimension), math.log(1e-5))


def _parts(theta: Array, x: Array) -> tuple[Array, Array]:
    """The coordinates of k (n, d), and the terms of the two sums (n, 2d)."""
    d = x.shape[1]
    return x * np.exp(theta[:d]), np.hstack([x, (x * x - 1) / math.sqrt(2)]) * np.exp(theta[d:-1])


def _whitener(covariance: Array, noise: float) -> Array:
    """L⁻¹, for LL' = covariance + noise. Where rounding makes that indefinite, noise is added."""
    for jitter in (0, 1e-12, 1e-9, 1e-6, 1e-3):
        extra = noise + jitter * covariance.diagonal().max()
        factor, failed = lapack.dpotrf(covariance + extra * np.eye(len(covariance)), lower=1)
        if not failed:
            break
    return np.asarray(lapack.dtrtri(factor, lower=1)[0])


def _components(y: Array) -> tuple[Array, Array]:
    """The scores (n, r) and the axes (r, m) of the leading principal components of `y` (n, m)."""
    if y.shape[1] <= _COMPONENTS:
        return y, np.eye(y.shape[1])
    axes = np.linalg.svd(y, full_matrices=False)[2][:_COMPONENTS]
    return y @ axes.T, axes


def cost(theta: Array, x: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior of `theta` for the centred outputs `y` (n, m), and its gradient.

    The outputs share one variance, which is profiled out. They are alike, so they count as one.
    """
    (n, d), (z, terms), noise = x.shape, _parts(theta, x), math.exp(theta[-1])
    smooth, slope = RATIONAL.with_slope(squared_distances(z, z))
    whitener = _whitener(smooth + terms @ terms.T + _CONSTANT, noise)
    precision = whitener.T @ whitener
    weights = precision @ y
    if (squares := float(np.sum(weights * y))) <= 0:  # by rounding, where the fit is all but exact
        squares = max(float(np.sum((whitener @ y) ** 2)), 1e-300)
    value = n / 2 * math.log(squares) - float(np.log(whitener.diagonal()).sum())
    twice = precision - n / squares * weights @ weights.T  # twice the gradient in the covariance
    slope *= twice
    by_rates = 2 * (slope.sum(axis=1) @ z**2 - np.sum(z * (slope @ z), axis=0))
    by_terms = np.sum(terms * (twice @ terms), axis=0)
    offsets = (theta - first_guess(d))[:-1].reshape(3, d)
    common = offsets.mean(axis=1, keepdims=True)
    pull = (offsets - common) / _SPREAD**2 + common / (d * _COMMON_SPREAD**2)
    gradient = np.concatenate([by_rates, by_terms]) + pull.ravel()
    return value + float(np.sum(pull * offsets)) / 2, np.append(gradient, noise * twice.trace() / 2)


def search(x: Array, y: Array, start: Array | None = None) -> Array:
    """The most probable `theta` for the outputs `y` (n, m) at the features `x` (n, d)."""
    guess, y = first_guess(x.shape[1]), _components(y - y.mean(axis=0))[0]
    if not y.any():
        return guess
    bounds = [*zip(guess[:-1] - 7, guess[:-1] + 5, strict=True), _LOG_NOISE]
    options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 1e-4, "maxls": 8}
    first, scaled = guess if start is None else start, y / np.abs(y).max()
    found = minimize(cost, first, (x, scaled), jac=True, bounds=bounds, options=options)
    return np.asarray(found.x)


class SharedKriging:
    """Conditioned on the outputs `y` (n, m) at the features `x` (n, d).

    Variances are those of an output whose own is 1.
    """

    def __init__(self, theta: Array, x: Array, y: Array) -> None:
        self.theta, self.noise, self._centre = theta, math.exp(theta[-1]), y.mean(axis=0)
        self._z, self._terms = _parts(theta, x)
        self._whitener = _whitener(self._between(x, self._z, self._terms), self.noise)
        self._scores, self._axes = _components(y - self._centre)
        self._weights = self._whitener.T @ (self._whitener @ self._scores)

    def _between(self, x: Array, z: Array, terms: Array) -> Array:
        own_z, own_terms = _parts(self.theta, x)
        smooth = RATIONAL.value(squared_distances(own_z, z))
        return np.asarray(smooth + own_terms @ terms.T + _CONSTANT)

    def mean(self, x: Array) -> Array:
        """(k, m) at the features `x` (k, d)."""
        z, terms = _parts(self.theta, x)
        scores = terms @ (self._terms.T @ self._weights) + _CONSTANT * self._weights.sum(axis=0)
        left = np.column_stack([z, np.einsum("ij,ij->i", z, z), np.ones(len(z))])
        right = np.vstack([-2 * self._z.T, np.ones(len(self._z)), (self._z**2).sum(axis=1)])
        for start in range(0, len(x), size := max(_BLOCK // len(self._z), 32)):
            rows = slice(start, start + size)
            scores[rows] += RATIONAL.value(left[rows] @ right) @ self._weights
        return np.asarray(scores @ self._axes + self._centre)

    def variance(self, x: Array) -> Array:
        """(k,), with the noise."""
        white = self._between(x, self._z, self._terms) @ self._whitener.T
        own = 1 + _CONSTANT + np.sum(_parts(self.theta, x)[1] ** 2, axis=1)
        return np.asarray(np.maximum(own - np.einsum("ij,ij->i", white, white), 0) + self.noise)

    def covariance(self, x: Array) -> Array:
        """(k, k), without the noise."""
        white = self._between(x, self._z, self._terms) @ self._whitener.T
        return np.asarray(self._between(x, *_parts(self.theta, x)) - white @ white.T)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """Each solve's outputs (n, m) as the others predict them, and the variance (n,) of that
        (Dubrule, Mathematical Geology 15, 1983)."""
        variance = 1 / np.einsum("ij,ij->j", self._whitener, self._whitener)
        scores = self._scores - self._weights * variance[:, None]
        return scores @ self._axes + self._centre, variance
