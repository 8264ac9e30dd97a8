"""Binomial bounds, which hold under any distribution, for a bench that fixes no curve."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import Curves
from tailwave.methods.susceptibility.belief import RANKS
from tailwave.methods.susceptibility.bench import Bench


def _count_to(levels: Array, ends: Array, count: Array, inclusive: bool) -> Array:
    """How many units have their end below each level, or also at it."""
    order = np.argsort(ends)
    positions = np.searchsorted(ends[order], levels, "right" if inclusive else "left")
    return np.asarray(np.append(0, np.cumsum(count[order]))[positions])


@dataclass(frozen=True)
class Bounds:
    """Clopper-Pearson bounds on F at each level that was tested."""

    bench: Bench

    def _most(self, against: Array, sure: Array) -> Array:
        """The upper bound of a share, when `sure` units are outside it and `against` may be in."""
        bench = self.bench
        two_sided = bench.failures and np.isfinite(bench.passed).any()
        risk = (1 - CONFIDENCE) / (2 if two_sided else 1)
        return np.where(sure > 1e-9, betaincinv(against + 1, np.maximum(sure, 1e-9), 1 - risk), 1)

    @cached_property
    def high(self) -> Array:
        """A unit whose test was stopped below a level says nothing about it."""
        bench, levels = self.bench, self.bench.levels
        sure = bench.count.sum() - _count_to(levels, bench.passed, bench.count, False)
        against = _count_to(levels, bench.passed, bench.count * np.isfinite(bench.failed), False)
        return np.minimum.accumulate(self._most(against, sure)[::-1])[::-1]

    @cached_property
    def low(self) -> Array:
        bench, levels = self.bench, self.bench.levels
        sure = _count_to(levels, bench.failed, bench.count, True)
        passed = bench.count * np.isfinite(bench.passed)
        against = passed.sum() - _count_to(levels, bench.failed, passed, True)
        return np.maximum.accumulate(1 - self._most(np.maximum(against, 0), sure))

    def pessimistic(self, levels: Array) -> Array:
        return np.asarray(np.append(self.high, 1)[np.searchsorted(self.bench.levels, levels)])

    def optimistic(self, levels: Array) -> Array:
        return np.asarray(
            np.append(0, self.low)[np.searchsorted(self.bench.levels, levels, "right")]
        )

    def central(self, levels: Array) -> Array:
        """A guide for placing solves, and no estimate."""
        return np.asarray((self.optimistic(levels) + self.pessimistic(levels)) / 2)

    def level(self, probability: float) -> Interval:
        levels = self.bench.levels
        return Interval(
            math.nan,
            float(levels[self.high <= probability].max(initial=-math.inf)),
            float(levels[self.low >= probability].min(initial=math.inf)),
        )

    def ranked(self, levels: Array, weights: Array) -> Curves:
        return lambda at: np.where(RANKS[:, None] < 0, self.optimistic(at), self.pessimistic(at))
