"""Bounds on the probability beyond a level: the surrogate's, corrected by the random solves.

    P = Σ_pool weight·Φ(score) + Σ_solves weight·residual

This is the difference estimator of survey sampling (Särndal, Swensson and Wretman, Model Assisted
Survey Sampling, 1992, chapter 6). Each solve is weighted by the inverse of its known chance, so the
sum is right on average however poor the surrogate is.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE
from tailwave.methods.adaptive.draws import Draw
from tailwave.methods.adaptive.pools import Pool
from tailwave.methods.adaptive.residuals import CHANCES, count, expected_count, possible_residuals
from tailwave.methods.goal import Level

_CAP = 2.5  # standard errors. One term so large decides the test, and a larger one does no more
# What smoothing and leaving one out may hide: this share of the standard error, which is about the
# most that was measured, up to a share of the mass, beyond which the errors are no longer local.
_BIAS, _MOST_BIAS = 0.6, 0.05
_CAP_PASSES = 4  # the cap and the standard error set each other, and settle quickly


@dataclass(frozen=True)
class Spread:
    """How the correction would scatter if the surrogate were right, up to heavy-tailed errors.

    `variance` is that of the terms cut at ±`cap`, and `unseen` the sum that the cuts remove below
    and above: probability in places that the round visits too seldom to tell. `pool_variance` is
    that of the surrogate's own `mass`, and `h` the bandwidth.
    """

    h: float
    mass: float
    variance: float
    pool_variance: float
    cap: float
    unseen: tuple[float, float]

    @classmethod
    def at(cls, level: Level, h: float, pool: Pool, draw: Draw) -> "Spread":
        probes, weight = draw.probes, draw.probe_weight[:, None] + 1e-100
        overlooked = np.where(level.beyond(probes.mean), -1.0, 1.0)
        residuals = np.column_stack([possible_residuals(probes, level, h), overlooked])
        chances = np.column_stack([np.tile(CHANCES, (len(weight), 1)), draw.least_wrong])
        means = probes.weight[:, None] * chances * residuals
        sizes = np.abs(weight * residuals) + 1e-200
        cap = math.inf
        pool_variance = pool.variance(level)
        for _ in range(_CAP_PASSES):
            kept = np.minimum(cap, sizes) / sizes
            variance = float(np.sum(means * residuals * kept**2))
            cap = _CAP * math.sqrt(variance + pool_variance)
        cut = means / weight * (1 - kept)
        unseen = float(cut[cut < 0].sum()), float(cut[cut > 0].sum())
        return cls(h, pool.mass(level), variance, pool_variance, cap, unseen)

    def for_mass(self, mass: float, heaviest: float) -> "Spread":
        """If the tail held this larger `mass`: a count's variance grows in proportion, though by no
        more than the `heaviest` weight for each added probability."""
        added = max(mass - self.mass, 0) * min(self.variance / (self.mass + 1e-300), heaviest)
        return replace(self, variance=self.variance + added)


def terms(draw: Draw, level: Level, h: float) -> Array:
    """Each solve's weight·residual, if every failed one fell short of the level, and if every
    failed one passed it: shape (2, m)."""
    failed = np.isnan(draw.t)
    counted = count(level.sign * (np.nan_to_num(draw.t) - level.value), h) * ~failed
    expected = expected_count(draw.predicted, level, h)
    return np.asarray(draw.predicted.weight * (np.array([counted, counted + failed]) - expected))


def bounds(draw: Draw, level: Level, mass: float, spread: Spread) -> tuple[float, float]:
    """On the probability beyond the level, where the surrogate puts this `mass`.

    The variance is the larger of the observed one and that of the `spread`: a round in which no
    solve surprised the surrogate would look certain. A term over the cap is cut only where that
    widens the interval.
    """
    fewest, most = terms(draw, level, spread.h)
    cut, m = np.array([np.minimum(fewest, spread.cap), np.maximum(most, -spread.cap)]), len(most)
    observed = m * cut.var(axis=1, ddof=1) if m > 1 else np.square(cut[:, 0])
    error = np.sqrt(np.maximum(observed, spread.variance) + spread.pool_variance)
    reach = stdtrit(max(m - 1, 1), (1 + CONFIDENCE) / 2) * error
    reach += np.minimum(_BIAS * error, _MOST_BIAS * spread.mass)
    low, high = mass + cut.sum(axis=1) + spread.unseen + reach * [-1, 1]
    return float(low), float(high)
