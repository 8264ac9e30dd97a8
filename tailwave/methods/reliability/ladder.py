"""The tail of the stress from the nested levels of subset simulation.

The usual error formula takes the levels to be independent, and is optimistic. Here the errors of
all levels are summed within each family, the descendants of one first draw, since families are
nearly independent (Chan and Lai, Annals of Statistics 41, 2013).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.special import stdtrit

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.reliability.weighted import complement
from tailwave.methods.stress.distribution import WeightedSample
from tailwave.methods.stress.sample import RandomSample, WeightedDraws, binomial_bounds


@dataclass(frozen=True)
class Rung:
    """Draws of a severity above `level`: each one's solve, chain and family, by number.

    `failed` is the share of the solves made for this rung that failed.
    """

    level: float
    solve: Array
    chain: Array
    family: Array
    failed: float


def _squares(group: Array, error: Array) -> Array:
    return np.asarray(np.bincount(group, error) ** 2)


def _factors(rungs: Sequence[Rung], passed: Sequence[Array]) -> tuple[float, float]:
    """Those that give the bounds from the product of the shares that `passed`, taken lognormal."""
    errors = [(value / value.mean() - 1) / len(value) for value in passed]
    pairs = zip(rungs, errors, strict=True)
    alone = np.array([_squares(rung.chain, error).sum() for rung, error in pairs])
    squares = _squares(np.concatenate([rung.family for rung in rungs]), np.concatenate(errors))
    # The sum of squares stays under 1 however wrong the estimate is: it is V/(1 + V).
    variance = -math.log(max(1 - squares.sum(), 1e-9))
    # The levels are no better than independent, and no worse than moving as one.
    variance = min(max(variance, alone.sum()), np.sqrt(alone).sum() ** 2)
    families = 1 / np.sum((np.bincount(rungs[-1].family, passed[-1]) / passed[-1].sum()) ** 2)
    # The chains of one family tell something of the variance too, unless they are few.
    freedom = families + min(len(np.unique(rungs[-1].chain)) / 4, 4)
    half = stdtrit(freedom, (1 + CONFIDENCE) / 2) * math.sqrt(variance)
    # The estimate is right on average, so more often than not it is too small.
    return math.exp(-half), math.exp(half + variance / 2)


@dataclass(frozen=True)
class NestedLevels(WeightedDraws):
    """`x` and `y` are all the solves, and `factor` reweights them to other inputs."""

    rungs: Sequence[Rung]
    above: bool
    factor: Array

    @classmethod
    def of(cls, x: Array, y: Array, rungs: Sequence[Rung], above: bool) -> "NestedLevels":
        """From all the solves `x` (n, d) and `y` (n,). Each stands for its share of its rung."""
        weight, reach = np.zeros(len(y)), 1.0
        for rung, following in zip(rungs, [*(r.level for r in rungs[1:]), math.inf], strict=True):
            members = rung.solve[~np.isnan(y[rung.solve])]
            stays = (y if above else -y)[members] <= following
            np.add.at(weight, members[stays], reach / max(len(members), 1))
            reach *= np.sum(~stays) / max(len(members), 1)
        return cls(x, y, weight, rungs, above, np.ones(len(y)))

    def weighted_sample(self) -> WeightedSample:
        """The descendants of one first draw resemble each other, and count as one (Kish)."""
        if len(self.rungs) == 1:
            return super().weighted_sample()
        members = np.bincount(self.rungs[-1].family)
        families = members.sum() ** 2 / (members @ members)
        return replace(super().weighted_sample(), tail_size=families)

    def reweighted(self, ratio: Callable[[Array], Array]) -> Self:
        factor = ratio(self.x)
        return replace(self, ratio=self.ratio * factor, factor=self.factor * factor)

    def exceedance(self, level: float, above: bool = True) -> Interval:
        if above != self.above:
            return complement(self.exceedance(level, self.above))
        values, goal = (self.y, level) if above else (-self.y, -level)
        rungs = [rung for rung in self.rungs if rung.level < goal]
        if len(rungs) <= 1:
            first = self.rungs[0].solve
            sample = RandomSample(self.x[first], self.y[first])
            if np.all(self.factor == 1):
                return sample.exceedance(level, above)
            return sample.reweighted(lambda _: self.factor[first]).exceedance(level, above)
        passed = [values[a.solve] > b.level for a, b in pairwise(rungs)]
        top = rungs[-1]
        last = (values[top.solve] >= goal) * self.factor[top.solve]
        reach = np.cumprod([1.0, *(value.mean() for value in passed)])
        failed = float(reach @ [rung.failed for rung in rungs])
        if not last.any():
            # A chain is worth at least one independent draw.
            chains = len(np.unique(top.chain))
            unseen = binomial_bounds(0, 0, chains)[1] * self.factor[top.solve].max()
            high = reach[-1] * unseen * _factors(rungs[:-1], passed)[1]
            return Interval(0.0, 0.0, min(high + failed, 1))
        found, (down, up) = float(reach[-1] * last.mean()), _factors(rungs, [*passed, last])
        high = min(found * up + failed, 1)
        return Interval(min(found / (1 - rungs[0].failed), high), found * down, high)
