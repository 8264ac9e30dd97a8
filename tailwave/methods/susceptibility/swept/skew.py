"""From the log of a threshold to a normal score, for skews from the lognormal to the Weibull.

For a standardised log threshold d, the score is (1 − κ)·d + κ·Φ⁻¹(G(d)), where G is the smallest
extreme value distribution of mean 0 and variance 1. So κ = 0 is a lognormal threshold, and κ = 1 a
Weibull one. A normal threshold lies between them.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri_exp

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.families import SMALLEST_EXTREME

SKEWS = np.array([0.0, 0.5, 1.0])
"""The values of κ. The functions below take an index into them for each leading row."""
_FAR = 1e6


def _tables() -> tuple[Array, Array]:
    d = np.concatenate([np.linspace(-60, -8.1, 100), np.linspace(-8, 4, 601)])
    w = d * math.pi / math.sqrt(6) - np.euler_gamma
    below = ndtri_exp(SMALLEST_EXTREME.log_cdf(np.minimum(w, 0)))
    weibull = np.where(w < 0, below, -ndtri_exp(SMALLEST_EXTREME.log_sf(w)))
    scores = np.outer(1 - SKEWS, d) + np.outer(SKEWS, weibull)
    # Beyond the table, all go on with a slope of 1.
    scores = np.hstack([scores[:, :1] - _FAR, scores, scores[:, -1:] + _FAR])
    return np.hstack([d[0] - _FAR, d, d[-1] + _FAR]), scores


_D, _SCORES = _tables()
_LOG_SLOPES = np.log(np.diff(_SCORES) / np.diff(_D))


def _each(values: Array, skew: Array, through: Callable[[Array, int], Array]) -> Array:
    found = np.empty(values.shape)
    for index in np.unique(skew).tolist():
        found[skew == index] = through(values[skew == index], index)
    return found


def score(d: Array, skew: Array) -> Array:
    """Of `d` (rows, ...), under the `skew` (rows,) of each row."""
    return _each(d, skew, lambda v, i: np.interp(v, _D, _SCORES[i]) if i else v)


def unscore(z: Array, skew: Array) -> Array:
    """The inverse of `score`."""
    return _each(z, skew, lambda v, i: np.interp(v, _SCORES[i], _D) if i else v)


def log_slope(d: Array, skew: Array) -> Array:
    """Of `score`."""
    cell = np.clip(np.searchsorted(_D, d) - 1, 0, len(_D) - 2)
    return np.asarray(_LOG_SLOPES[skew.reshape(-1, *[1] * (d.ndim - 1)), cell])
