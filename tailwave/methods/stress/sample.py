"""The law of the stress from independent draws, with exact binomial intervals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from tailwave.methods.arrays import Array
from tailwave.methods.interval import CONFIDENCE, Interval
from tailwave.methods.stress.law import Curves, Mean

_TAIL = (1 - CONFIDENCE) / 2


def binomial_bounds(fewest: int, most: int, n: int) -> tuple[float, float]:
    """Clopper-Pearson bounds for a count out of `n` that lies between `fewest` and `most`."""
    low = stats.beta.ppf(_TAIL, fewest, n - fewest + 1) if fewest else 0.0
    high = stats.beta.isf(_TAIL, most + 1, n - most) if most < n else 1.0
    return float(low), float(high)


@dataclass(frozen=True)
class RandomSample:
    """`y` is NaN where a solve failed: the bounds allow for any value there."""

    y: Array

    @property
    def _good(self) -> Array:
        return self.y[~np.isnan(self.y)]

    def mean(self, curves: Curves) -> Mean:
        values = curves(self._good)
        n, good = len(self.y), values.shape[1]
        least = values.sum(axis=1) / n
        return Mean(
            values.mean(axis=1), values.var(axis=1, ddof=1) / good, least, least + 1 - good / n
        )

    def quantile(self, probability: float) -> Interval:
        good, n = np.sort(self._good), len(self.y)
        if not len(good):
            return Interval(math.nan)
        # Order statistics, counted from 0; failed solves sit below for one bound, above for the other.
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
