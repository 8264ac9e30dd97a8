"""What a random solve tells about the probability beyond a level, and how much that can vary.

A solve that lies `gap` beyond the level counts as Φ(gap/h), a step smoothed over the bandwidth h.
It then tells by how much the surrogate erred, where a sharp step tells only on which side it fell.
Its *residual* is that count less the one that the surrogate expected.
"""

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.pools import Pool, Predictions
from tailwave.methods.goal import Level
from tailwave.methods.stress.bounds import heavy_tail

# Of the tail's scale. Against the true stress, the bias of smoothing reached 1.2 standard errors at
# 0.8, and about half of that here, for a tenth more width.
_BANDWIDTH = 0.4

_EDGES = np.sinh(np.linspace(-3.2, 3.2, 22))
ERRORS = (_EDGES[1:] + _EDGES[:-1]) / 2 / 1.5**0.5
"""A surrogate's possible errors, in standard errors, out to ±9: Student's with 6 degrees of
freedom, at unit variance."""
CHANCES = np.diff([0, *heavy_tail(_EDGES[1:-1]), 1])
"""The probability of each of `ERRORS`."""


def bandwidth(pool: Pool, level: Level) -> float:
    """h, on the latent scale."""
    return _BANDWIDTH * pool.tail_scale(level)


def count(gap: Array, h: float) -> Array:
    """Φ(gap/h); with no bandwidth, whether the gap is 0 or more."""
    return np.asarray(ndtr(gap / h) if h else gap >= 0, dtype=float)


def expected_count(points: Predictions, level: Level, h: float) -> Array:
    """The mean of `count` at each point, if its error is normal: Φ(gap/√(h² + std²))."""
    return np.asarray(ndtr(points.gaps(level) / np.hypot(h, points.std)))


def possible_residuals(points: Predictions, level: Level, h: float) -> Array:
    """Of each point under each of `ERRORS`: shape (n, errors)."""
    gaps = points.gaps(level)[:, None] + points.std[:, None] * ERRORS
    return count(gaps, h) - expected_count(points, level, h)[:, None]
