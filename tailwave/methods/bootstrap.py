"""Studentised bootstrap intervals for smooth functions of means (Efron and Tibshirani, 1993).

Powers of a skewed output are very skewed, and the normal interval then falls short on one side.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Z95, Interval

_RESAMPLES = 399
_MOST_ROWS = 1024
_ROUNDING = 1e-5  # polynomials of tabulated distributions are orthonormal to no better
_COLUMNS = 32  # at a time, for memory
_RANK = round((_RESAMPLES + 1) * (1 - CONFIDENCE) / 2)

Statistics = Callable[[Array], list[Array]]
"""From means, one per entry of the first axis. It must take complex numbers, for its derivative."""


@dataclass(frozen=True)
class BootstrapIntervals:
    """Each has a row per statistic, and a column for each column of the terms."""

    estimate: Array
    low: Array
    high: Array

    def interval(self, row: int, column: int) -> Interval:
        return Interval(*(float(table[row, column]) for table in vars(self).values()))


def _with_error(statistics: Statistics, means: Array, covariance: Array) -> tuple[Array, Array]:
    """The statistics, and their deviations by the delta method."""
    steps = 1e-30j * np.eye(len(means)).reshape(len(means), len(means), *[1] * (means.ndim - 1))
    slopes = 1e30 * np.array([np.imag(statistics(means + step)) for step in steps])
    variance = np.einsum("is...,ij...,js...->s...", slopes, covariance, slopes)
    return np.array(statistics(means)), np.sqrt(np.abs(variance))


def _bands(terms: Array, statistics: Statistics, shares: Array, extra: Array) -> Array:
    means, n = terms.mean(axis=-1), shares.shape[0]
    centred = terms - means[..., None]
    if terms.shape[-1] > n:
        # Means of consecutive rows stand in for the rows.
        starts = np.linspace(0, terms.shape[-1], n, endpoint=False).astype(int)
        centred = np.add.reduceat(centred, starts, axis=-1) * n / terms.shape[-1]
    products = centred[:, None] * centred / (n - 1)
    estimate, error = _with_error(statistics, means, products.mean(axis=-1))
    shift = centred @ shares
    covariance = products @ shares - shift[:, None] * shift / (n - 1)
    again, its_error = _with_error(statistics, means[..., None] + shift, covariance)
    t = (again - estimate[..., None]) / (its_error + 1e-3 * error[..., None])
    # A resample without a statistic could have fallen on either side.
    up = np.sort(np.nan_to_num(-t, nan=np.inf, posinf=np.inf), axis=-1)[..., -_RANK]
    down = np.sort(np.nan_to_num(t, nan=np.inf, posinf=np.inf), axis=-1)[..., -_RANK]
    other = Z95 * _with_error(statistics, means, extra)[1] + _ROUNDING * (1 + np.abs(estimate))
    below, above = (
        np.hypot(np.where(error > 0, np.maximum(side, Z95) * error, 0), other)
        for side in (down, up)
    )
    return np.array([estimate, estimate - below, estimate + above])


def bootstrap(
    terms: Array, statistics: Statistics, rng: np.random.Generator, extra: Array | None = None
) -> BootstrapIntervals:
    """`terms` (k, columns, draws) are of the order of 1, and their k means go to `statistics`.

    `extra` (k, k, columns) is the covariance of any other error in those means.
    """
    k, columns, n = *terms.shape[:2], min(terms.shape[2], _MOST_ROWS)
    shares = rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES).T / n
    extra = np.zeros((k, k, columns)) if extra is None else extra
    parts = [slice(start, start + _COLUMNS) for start in range(0, columns, _COLUMNS)]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        bands = [_bands(terms[:, part], statistics, shares, extra[..., part]) for part in parts]
    return BootstrapIntervals(*np.concatenate(bands, axis=-1))
