"""A Gaussian process with a constant trend, conditioned on data.

Points `z` are already scaled, so that correlation depends on distance alone. R is their
correlation matrix plus the `noise` on its diagonal. The trend and the variance σ² are profiled out
(Rasmussen and Williams, Gaussian Processes for Machine Learning, chapters 2 and 5).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from tailwave.methods.arrays import Array
from tailwave.methods.kriging.kernels import Kernel, squared_distances

_BLOCK = 2**15  # correlations at a time: they stay in the processor's cache


def cholesky(correlation: Array, noise: Array | float) -> Array:
    """The lower factor of R. Where rounding makes R indefinite, more noise is added."""
    diagonal = np.einsum("ii->i", correlation)
    for jitter in (0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1):
        diagonal[:] = 1 + noise + jitter
        factor, failed = lapack.dpotrf(correlation.T, lower=1)
        if not failed:
            break
    return np.asarray(factor)


def profile(factor: Array, y: Array) -> tuple[float, float, Array]:
    """The trend, σ² and R⁻¹(y − trend)."""
    solved = lapack.dpotrs(factor, np.column_stack([np.ones(len(y)), y]), lower=1)[0]
    trend = solved[:, 1].sum() / solved[:, 0].sum()
    weights = solved[:, 1] - trend * solved[:, 0]
    return float(trend), max(float((y - trend) @ weights) / len(y), 1e-300), weights


@dataclass(frozen=True)
class Deviance:
    """Minus the log-likelihood, up to a constant, and its gradients."""

    value: float
    by_z: Array
    by_y: Array
    by_noise: Array


def deviance(kernel: Kernel, z: Array, y: Array, noise: Array | float) -> Deviance:
    correlation, slope = kernel.with_slope(squared_distances(z, z))
    factor = cholesky(correlation, noise)
    _, variance, weights = profile(factor, y)
    value = len(y) / 2 * math.log(variance) + float(np.log(factor.diagonal()).sum())
    # The lower triangle of R⁻¹ − αα'/σ², which is twice the gradient in R.
    w = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    w = blas.dsyr(-1 / variance, weights, lower=1, a=w, overwrite_a=1)
    by_noise = w.diagonal() / 2
    w *= slope.T
    np.fill_diagonal(w, 0)
    sums = blas.dsymm(2.0, w, np.column_stack([z, np.ones(len(y))]), lower=1)
    return Deviance(value, z * sums[:, -1:] - sums[:, :-1], weights / variance, by_noise)


class Process:
    def __init__(self, kernel: Kernel, z: Array, y: Array, noise: Array | float) -> None:
        self.kernel, self.z = kernel, z
        self._factor = cholesky(kernel.value(squared_distances(z, z)), noise)
        self.trend, self.variance, self._weights = profile(self._factor, y)

    @cached_property
    def _whitener(self) -> Array:
        return np.asarray(lapack.dtrtri(self._factor, lower=1)[0])

    def _blocks(self, z: Array, least: int) -> Iterator[tuple[slice, Array]]:
        size = max(_BLOCK // len(self.z), least)
        left = np.column_stack([z, np.einsum("ij,ij->i", z, z), np.ones(len(z))])
        right = np.vstack([-2 * self.z.T, np.ones(len(self.z)), (self.z**2).sum(axis=1)])
        for start in range(0, len(z), size):
            rows = slice(start, start + size)
            yield rows, self.kernel.value(left[rows] @ right)

    def _whitened(self, correlation: Array) -> Array:
        return np.asarray(blas.dtrmm(1.0, self._whitener, correlation.T, lower=1, overwrite_b=1))

    def mean(self, z: Array) -> Array:
        mean = np.empty(len(z))
        for rows, correlation in self._blocks(z, 32):
            mean[rows] = correlation @ self._weights
        return mean + self.trend

    def moments(self, z: Array) -> tuple[Array, Array]:
        """The mean and the variance, without the noise."""
        mean, known = np.empty(len(z)), np.empty(len(z))
        for rows, correlation in self._blocks(z, 256):
            mean[rows] = correlation @ self._weights
            white = self._whitened(correlation)
            known[rows] = np.einsum("ij,ij->j", white, white)
        return mean + self.trend, self.variance * np.maximum(1 - known, 0)

    def covariance(self, z: Array) -> Array:
        white = self._whitened(self.kernel.value(squared_distances(z, self.z)))
        covariance: Array = self.kernel.value(squared_distances(z, z)) - white.T @ white
        return self.variance * covariance

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each point's error when the others predict it, and that error's variance."""
        precision = np.einsum("ij,ij->j", self._whitener, self._whitener)
        return self._weights / precision, self.variance / precision

    def without_each(self, z: Array) -> tuple[Array, Array]:
        """The mean and the variance at each row of `z`, without the same row of the data."""
        mean, variance = self.moments(z)
        white = self._whitened(self.kernel.value(squared_distances(z, self.z)))
        share = np.einsum("ij,ij->j", white, self._whitener)
        error, error_variance = self.leave_one_out()
        return mean - share * error, variance + share**2 * error_variance
