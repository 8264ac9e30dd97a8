"""What every estimate of the distribution of the stress can tell."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval

Curves = Callable[[Array], Array]
"""Maps n levels of stress to a (k, n) array: k curves with values from 0 to 1."""


@dataclass(frozen=True)
class Mean:
    """The means of k curves over the stress, and their sampling variances.

    `least` and `most` are the means if every failed solve gave 0, or 1. With no failed solve, both
    equal `value`.
    """

    value: Array
    variance: Array
    least: Array
    most: Array


@dataclass(frozen=True)
class WeightedSample:
    """Points `x` with their best-known output `y`, and the probability that each stands for.

    Where the points are not independent, `tail_size` is how many draws those in the tail are worth.
    """

    x: Array
    y: Array
    weight: Array
    tail_size: float = math.inf

    @classmethod
    def of_solves(cls, x: Array, y: Array, weight: Array) -> Self:
        """Those that succeeded share all the probability, in proportion to their `weight`."""
        good = ~np.isnan(y)
        return cls(x[good], y[good], weight[good] / weight[good].sum())


class Stress(Protocol):
    def mean(self, curves: Curves) -> Mean:
        """E[curve(stress)] for smooth curves, such as those of a susceptibility."""

    def quantile(self, probability: float) -> Interval:
        """The level that the stress stays under with this probability."""

    def exceedance(self, level: float, above: bool = True) -> Interval:
        """The probability of a stress at or above `level` (at or below, if not `above`)."""

    def weighted_sample(self) -> WeightedSample:
        """A weighted sample of the inputs, dense in the tail where the method allows."""

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Stress":
        """The stress under another distribution, whose density is `ratio(x)` times this one's."""
