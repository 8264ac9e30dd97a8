"""The distribution of the stress from independent draws, with exact binomial intervals."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import Curves, Mean, WeightedSample

_TAIL = (1 - CONFIDENCE) / 2


def binomial_bounds(fewest: float, most: float, n: float) -> tuple[float, float]:
    """Clopper-Pearson bounds for a count out of `n` that lies between `fewest` and `most`."""
    low = stats.beta.ppf(_TAIL, fewest, n - fewest + 1) if fewest else 0.0
    high = stats.beta.isf(_TAIL, most + 1, n - most) if most < n else 1.0
    return float(low), float(high)


@dataclass(frozen=True)
class RandomSample:
    """`y` is NaN where a solve failed: the bounds allow for any value there."""

    x: Array
    y: Array

    @property
    def _good(self) -> Array:
        return self.y[~np.isnan(self.y)]

    def mean(self, curves: Curves) -> Mean:
        values = curves(self._good)
        n, good = len(self.y), values.shape[1]
        least = values.sum(axis=1) / n
        variance = values.var(axis=1, ddof=1) / good
        return Mean(values.mean(axis=1), variance, least, least + 1 - good / n)

    def quantile(self, probability: float) -> Interval:
        good, n = np.sort(self._good), len(self.y)
        if not len(good):
            return Interval(math.nan)
        # Order statistics, from 0. Failed solves sit below for one bound, and above for the other.
        low = int(stats.binom.ppf(_TAIL, n, probability)) - 1 - (n - len(good))
        high = int(stats.binom.isf(_TAIL, n, probability))
        return Interval(
            float(good[min(int(probability * len(good) + 1e-9), len(good) - 1)]),
            float(good[low]) if low >= 0 else -math.inf,
            float(good[high]) if high < len(good) else math.inf,
        )

    def exceedance(self, level: float, above: bool = True) -> Interval:
        good, n = self._good, len(self.y)
        count = int(np.sum(good >= level if above else good <= level))
        estimate = count / len(good) if len(good) else math.nan
        return Interval(estimate, *binomial_bounds(count, count + n - len(good), n))

    def weighted_sample(self) -> WeightedSample:
        return WeightedSample.of_solves(self.x, self.y, np.ones(len(self.y)))

    def reweighted(self, ratio: Callable[[Array], Array]) -> "WeightedDraws":
        return WeightedDraws(self.x, self.y, ratio(self.x))


@dataclass(frozen=True)
class WeightedDraws:
    """Independent draws with a density `ratio` each.

    The bounds are binomial ones at the effective size of each side of the level.
    """

    x: Array
    y: Array
    ratio: Array

    def weighted_sample(self) -> WeightedSample:
        return WeightedSample.of_solves(self.x, self.y, self.ratio)

    def reweighted(self, ratio: Callable[[Array], Array]) -> Self:
        return replace(self, ratio=self.ratio * ratio(self.x))

    def mean(self, curves: Curves) -> Mean:
        sample = self.weighted_sample()
        values, failed = curves(sample.y), self.ratio[np.isnan(self.y)].sum() / self.ratio.sum()
        value = values @ sample.weight
        variance = (values - value[:, None]) ** 2 @ sample.weight**2
        return Mean(value, variance, value * (1 - failed), value * (1 - failed) + failed)

    def exceedance(self, level: float, above: bool = True) -> Interval:
        w, failed = self.ratio / self.ratio.sum(), np.isnan(self.y)
        beyond = self.y >= level if above else self.y <= level
        share, n = w[beyond].sum(), 1 / (w @ w)
        if w[beyond].any() and w[~beyond].any():
            n = share * (1 - share) / ((beyond - share) ** 2 @ w**2)
        bounds = binomial_bounds(n * share, n * (share + w[failed].sum()), n)
        return Interval(float(share / w[~failed].sum()), *bounds)

    def quantile(self, probability: float) -> Interval:
        sample = self.weighted_sample()
        order = np.argsort(sample.y)
        y, tail = sample.y[order], 1 - probability
        middle = int(np.searchsorted(np.cumsum(sample.weight[order])[:-1], probability))
        low = bisect_left(y, True, key=lambda level: self.exceedance(level).low <= tail) - 1
        high = bisect_left(y, True, key=lambda level: self.exceedance(level).high < tail)
        return Interval(
            float(y[middle]),
            float(y[min(low, middle)]) if low >= 0 else -math.inf,
            float(y[max(high, middle)]) if high < len(y) else math.inf,
        )
