"""The tail of the stress from an importance sample.

A sum of weights gets the gamma interval of Fay and Feuer (Statistics in Medicine 16, 1997): its
upper bound allows for one more failure. A sample that has missed its largest weights looks more
certain than it is, so that failure gets twice the largest weight of any failure or near miss.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import WeightedSample
from tailwave.methods.stress.sample import WeightedDraws

_TAIL = (1 - CONFIDENCE) / 2
_NEAR_MISSES = 8  # the safe points nearest the level, whose weights an unseen failure may have


def _bound(weight: Array, n: int, inverse: Callable[[float, float], float]) -> float:
    """A quantile of the gamma with the mean and the variance of Σ `weight`, of `n` draws."""
    total = weight.sum()
    if not total > 0:
        return 0.0
    variance = max(((weight / total) ** 2).sum() - 1 / n, 1 / n**2)
    return min(float(total * variance * inverse(1 / variance, _TAIL)), 1.0)


def complement(interval: Interval) -> Interval:
    """Of the opposite event."""
    return Interval(1 - interval.estimate, 1 - interval.high, 1 - interval.low)


@dataclass(frozen=True)
class ImportanceSample(WeightedDraws):
    """Drawn to the outputs beyond `threshold`. `ratio` is exact, so it is not normalised."""

    threshold: float
    above: bool

    def exceedance(self, level: float, above: bool = True) -> Interval:
        if above != self.above:
            return complement(self.exceedance(level, self.above))
        n, failed = len(self.y), np.isnan(self.y)
        if failed.all():
            return Interval(np.nan, 0.0, 1.0)
        weight, excess = self.ratio / n, self.y - level if above else level - self.y
        hit = excess >= 0
        near = np.sort(excess[~failed])[-min(hit.sum() + _NEAR_MISSES, n - failed.sum())]
        unseen = 2 * weight[excess >= near].max()
        low = _bound(weight[hit], n, gammaincinv)
        if hit[~failed].all():
            # The weights sum to 1 only on average, which must not pass for cases that are safe.
            return Interval(1.0, low, 1.0)
        high = _bound(np.append(weight[hit | failed], unseen), n + 1, gammainccinv)
        return Interval(min(float(weight[hit].sum() / (1 - failed.mean())), high), low, high)

    def weighted_sample(self) -> WeightedSample:
        """The few points that do not fail share all the probability that the others leave."""
        good = ~np.isnan(self.y)
        y, weight = self.y[good], self.ratio[good] / max(good.sum(), 1)
        safe = y < self.threshold if self.above else y > self.threshold
        if weight[safe].any():
            weight[safe] *= max(1 - weight[~safe].sum(), 0) / weight[safe].sum()
        return WeightedSample(self.x[good], y, weight / (weight.sum() or 1))
