"""The distribution of the stress from random draws in strata of known probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from tailwave.core.arrays import Array
from tailwave.core.interval import Z95, Interval
from tailwave.methods.goal import Level
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.stress.bounds import heavy_tail, none_seen, quantile_bounds
from tailwave.methods.stress.distribution import Curves, Mean, WeightedSample

_NEIGHBOURS = 21


@dataclass(frozen=True)
class Stratified:
    """Solves `y` (NaN where failed) with their `stratum` and the surrogate's `control` value.

    Stratum j has the probability `mass[j]`, found from `pool` points, and `profile[j]` holds evenly
    spaced quantiles of the control in it. `ratio` reweights the solves to another distribution.

    The estimate is unbiased whatever the control. A heavy stratum in which no solve passed a level
    would look certain, so a stratum's variance is the larger of the observed one and the one that
    the control's errors predict.
    """

    x: Array
    y: Array
    stratum: Array
    control: Array
    mass: Array
    profile: Array
    pool: int
    ratio: Array

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.stratum, minlength=len(self.mass))

    @cached_property
    def weight(self) -> Array:
        weight = self.ratio * (self.mass / self.counts)[self.stratum]
        return np.asarray(weight / weight.sum())

    @cached_property
    def _error(self) -> Array:
        """The typical error of the control at each value of the profile."""
        good = np.flatnonzero(~np.isnan(self.y))
        if not len(good):
            return np.full(self.profile.shape, np.inf)
        good = good[np.argsort(self.control[good])]
        squares = (self.y[good] - self.control[good]) ** 2
        local = np.abs(uniform_filter1d(squares, max(_NEIGHBOURS, len(good) // 20)))
        return np.asarray(np.sqrt(np.interp(self.profile, self.control[good], local)) + 1e-150)

    def _average(self, values: Array) -> Array:
        """By stratum, along the last axis."""
        return np.asarray(values @ self._members)

    @cached_property
    def _members(self) -> Array:
        return np.asarray((self.stratum[:, None] == np.arange(len(self.mass))) / self.counts)

    def _observed(self, values: Array) -> Array:
        """The variance of one draw in each stratum."""
        centred = (values - (values @ self.weight)[..., None]) * self.ratio
        spread = self._average(centred**2) - self._average(centred) ** 2
        return np.asarray(np.maximum(spread, 0) * self.counts / np.maximum(self.counts - 1, 1))

    def _chance(self, level: Level) -> Array:
        """Of passing the level, in each stratum, as the control and its errors have it."""
        scores = level.sign * (self.profile - level.value) / self._error
        return np.asarray(heavy_tail(scores).mean(axis=1))

    def predicted(self, level: Level) -> Array:
        """The variance of one draw's passing the level, in each stratum."""
        chance = self._chance(level)
        return np.asarray(chance * (1 - chance) * self._average(self.ratio**2))

    def _bounds(self, value: float, above: bool) -> tuple[float, float]:
        level = Level(value, above)
        passed = np.array([level.beyond(self.y), level.beyond(self.y) | np.isnan(self.y)], float)
        share = passed @ self.weight
        variance = np.maximum(self._observed(passed), self.predicted(level))
        variance = variance @ (self.mass**2 / self.counts) + np.abs(share * (1 - share)) / self.pool
        # A count's variance grows with its mean, which moves the upper bound out (Wilson, 1927).
        shift = Z95**2 / 2 * variance[1] / max(share[1], math.sqrt(variance[1]), 1e-300)
        high = share[1] + shift + math.sqrt(Z95**2 * variance[1] + shift**2)
        if not share[1]:
            # Twice the Poisson bound, at the mean weight of the draws that would have passed.
            chance = self._chance(level) + 1e-300
            weight = chance @ (self.mass * self._average(self.ratio)) / (chance @ self.counts)
            high = min(high, 2 * none_seen(weight))
        return share[0] - Z95 * math.sqrt(variance[0]), high

    def weighted_sample(self) -> WeightedSample:
        return WeightedSample.of_solves(self.x, self.y, self.weight)

    def exceedance(self, level: float, above: bool = True) -> Interval:
        sample, (low, high) = self.weighted_sample(), self._bounds(level, above)
        passed = Level(level, above).beyond(sample.y)
        if not passed.any():
            high = max(high, none_seen(self.weight.max()))
        if passed.all():
            low = min(low, 1 - none_seen(self.weight.max()))
        return Interval(float(sample.weight[passed].sum()), max(low, 0.0), min(high, 1.0))

    def quantile(self, probability: float) -> Interval:
        sample = self.weighted_sample()
        if not len(sample.y):
            return Interval(math.nan)
        estimate = float(weighted_quantile(sample.y, sample.weight, probability + 1e-12))
        ladder = np.unique(sample.y)
        start = int(np.searchsorted(ladder, estimate))
        low, high = quantile_bounds(probability, ladder, start, self._bounds)
        return Interval(estimate, min(low, estimate), max(high, estimate))

    def mean(self, curves: Curves) -> Mean:
        good = ~np.isnan(self.y)
        solved = curves(self.y[good])
        values = np.zeros((len(solved), len(good)))
        values[:, good] = solved
        least, failed = values @ self.weight, self.weight[~good].sum()
        variance = self._observed(values) @ (self.mass**2 / self.counts)
        variance += values**2 @ self.weight / self.pool
        return Mean(least / (1 - failed), variance, least, least + failed)

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Stratified":
        return replace(self, ratio=self.ratio * ratio(self.x))
