"""A Gaussian process with a constant trend, conditioned on data.

Points `z` (n, d) are already scaled, so that correlation depends on distance alone. R is their
correlation matrix, plus the `noise` on its diagonal, plus BBᵀ for a `basis` B (n, k): terms of the
trend whose coefficients have the prior N(0, σ²). The constant and the variance σ² are profiled out
(Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006, chapters 2 and 5).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.kernels import Kernel, squared_distances

_BLOCK = 2**15  # correlations at a time: they stay in the processor's cache
_MANY = 1000  # points: fewer take no time in any precision
_UNSEEN = 0.03  # of the held-out error: rounding then adds at most 0.05% to it
_JITTERS = (0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1)
_ROUNDING = 1e-13  # of a basis's part of the diagonal, which would drown a smaller noise


def cholesky(correlation: Array, noise: Array | float, basis: Array | None = None) -> Array:
    """The lower factor of R, in place of `correlation`. Where rounding makes R indefinite, more
    noise is added."""
    diagonal = np.einsum("ii->i", correlation)
    if basis is not None:
        correlation += basis @ basis.T
        noise = noise + (1 + _ROUNDING) * np.einsum("ij,ij->i", basis, basis)
    for jitter in _JITTERS:
        diagonal[:] = (1 + noise) * (1 + jitter)
        factor, failed = lapack.dpotrf(correlation.T, lower=1)
        if not failed:
            break
    return np.asarray(factor)


def profile(factor: Array, y: Array) -> tuple[float, float, Array]:
    """The constant, σ² and R⁻¹(y − constant), from the `factor` of R."""
    sides = np.ones((len(y), 2), order="F")
    sides[:, 1] = y
    solved = lapack.dpotrs(factor, sides, lower=1, overwrite_b=1)[0]
    ones, outputs = solved.sum(axis=0)
    trend = outputs / ones
    weights = solved[:, 1] - trend * solved[:, 0]
    return float(trend), max(float((y - trend) @ weights) / len(y), 1e-300), weights


@dataclass(frozen=True)
class Deviance:
    """Minus the log-likelihood, up to a constant, and its gradients: in z, in y, in each point's
    noise, and in the logarithm of a factor on each column of the basis."""

    value: float
    by_z: Array
    by_y: Array
    by_noise: Array
    by_basis: Array


def deviance(
    kernel: Kernel, z: Array, y: Array, noise: Array | float, basis: Array | None = None
) -> Deviance:
    """(n/2)·log σ² + ½·log det R, for the outputs `y` (n,)."""
    correlation, slope = kernel.with_slope(squared_distances(z, z))
    factor = cholesky(correlation, noise, basis)
    _, variance, weights = profile(factor, y)
    value = len(y) / 2 * math.log(variance) + float(np.log(factor.diagonal()).sum())
    # The lower triangle of R⁻¹ − αα'/σ², which is twice the gradient in R.
    w = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    w = blas.dsyr(-1 / variance, weights, lower=1, a=w, overwrite_a=1)
    by_noise, by_basis = w.diagonal() / 2, np.empty(0)
    if basis is not None:
        by_basis = np.einsum("ij,ij->j", blas.dsymm(1.0, w, basis, lower=1), basis)
    w *= slope.T
    np.einsum("ii->i", w)[:] = 0
    sums = blas.dsymm(2.0, w, np.concatenate([z, np.ones((len(y), 1))], axis=1), lower=1)
    by_z = z * sums[:, -1:] - sums[:, :-1]
    return Deviance(value, by_z, weights / variance, by_noise, by_basis)


class Process:
    """`trend` is the constant, `variance` σ², and `coefficients` (k,) those of the basis. With a
    basis, `moments` and `covariance` need it at their points too."""

    def __init__(
        self, kernel: Kernel, z: Array, y: Array, noise: Array | float, basis: Array | None = None
    ) -> None:
        self.kernel, self.z = kernel, z
        self._basis = np.empty((len(z), 0)) if basis is None else basis
        self._factor = cholesky(kernel.value(squared_distances(z, z)), noise, basis)
        self.trend, self.variance, self._weights = profile(self._factor, y)
        self.coefficients: Array = self._weights @ self._basis

    @property
    def deviance(self) -> float:
        """As the function of that name."""
        spread = len(self.z) / 2 * math.log(self.variance)
        return spread + float(np.log(self._factor.diagonal()).sum())

    @cached_property
    def whitener(self) -> Array:
        """The inverse of the lower factor of R."""
        return np.asarray(lapack.dtrtri(self._factor, lower=1)[0])

    def _blocks(self, z: Array, least: int) -> Iterator[tuple[slice, Array]]:
        """The correlations of some rows of `z` at a time, and at `least` so many."""
        size = max(_BLOCK // len(self.z), least)
        left = np.column_stack([z, np.einsum("ij,ij->i", z, z), np.ones(len(z))])
        right = np.vstack([-2 * self.z.T, np.ones(len(self.z)), (self.z**2).sum(axis=1)])
        left, right = left.astype(z.dtype, copy=False), right.astype(z.dtype, copy=False)
        for start in range(0, len(z), size):
            rows = slice(start, start + size)
            yield rows, self.kernel.value(left[rows] @ right)

    def _whitened(self, correlation: Array) -> Array:
        return np.asarray(blas.dtrmm(1.0, self.whitener, correlation.T, lower=1, overwrite_b=1))

    def mean(self, z: Array) -> Array:
        """At the points `z` (m, d), without the basis's part."""
        mean = np.empty(len(z))
        for rows, correlation in self._blocks(z, 32):
            mean[rows] = correlation @ self._weights
        return mean + self.trend

    @cached_property
    def _single_serves(self) -> bool:
        """Whether single precision would add nothing that counts to the kriging's own error."""
        rounding = np.finfo(np.float32).eps * (1 + np.abs(self.z).max() ** 2 / 3)
        error = np.sqrt(np.mean(self.leave_one_out()[0] ** 2))
        return bool(rounding * np.linalg.norm(self._weights) < _UNSEEN * error)

    def quick_mean(self, z: Array) -> Array:
        """`mean`, in single precision where that serves and there are many points. The exponential
        is then three times as fast."""
        return self.mean(z.astype(np.float32) if len(z) >= _MANY and self._single_serves else z)

    def moments(self, z: Array, basis: Array | None = None) -> tuple[Array, Array]:
        """The mean and the variance (m,), without the noise."""
        mean, unknown = np.empty(len(z)), np.ones(len(z))
        for rows, correlation in self._blocks(z, 256):
            if basis is not None:
                correlation += basis[rows] @ self._basis.T
                unknown[rows] += np.einsum("ij,ij->i", basis[rows], basis[rows])
            mean[rows] = correlation @ self._weights
            white = self._whitened(correlation)
            unknown[rows] -= np.einsum("ij,ij->j", white, white)
        return mean + self.trend, self.variance * np.maximum(unknown, 0)

    def covariance(self, z: Array, basis: Array | None = None) -> Array:
        """Of the errors at the points `z`: shape (m, m)."""
        across = self.kernel.value(squared_distances(z, self.z))
        within = self.kernel.value(squared_distances(z, z))
        if basis is not None:
            across += basis @ self._basis.T
            within += basis @ basis.T
        white = self._whitened(across)
        return np.asarray(self.variance * (within - white.T @ white))

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each point's error when the others predict it, and that error's variance (Dubrule,
        Mathematical Geology 15, 1983)."""
        precision = np.einsum("ij,ij->j", self.whitener, self.whitener)
        return self._weights / precision, self.variance / precision

    def without_each(self, z: Array) -> tuple[Array, Array]:
        """The mean and the variance at each row of `z`, without the same row of the data."""
        mean, variance = self.moments(z)
        white = self._whitened(self.kernel.value(squared_distances(z, self.z)))
        share = np.einsum("ij,ij->j", white, self.whitener)
        error, error_variance = self.leave_one_out()
        return mean - share * error, variance + share**2 * error_variance
