"""Pf = E[F(stress)], with an interval that carries the bench's uncertainty and the solves'.

The possible curves are ranked by their Pf on a coarse copy of the stress. The method's own
estimator then gives the mean and variance of a few, and each mean's error is a gamma distribution
with those moments, as for a weighted count (Fay and Feuer, Stat. Med. 16, 1997).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.belief import RANKS
from tailwave.methods.susceptibility.quadrature import lattice
from tailwave.methods.susceptibility.susceptibility import Susceptibility

_TAIL = (1 - CONFIDENCE) / 2
_BENCH_SCORES, _SOLVER_SCORES = map(ndtri, lattice(4181))
_TINY = 1e-150
_CELLS = 96
_TOP = 10
# The samples that miss the tail are also those whose top few lie close together.
_STRETCH = 2
_EXCESS, _EXCESS_WEIGHTS = np.polynomial.laguerre.laggauss(12)


def _gamma(spread: Array) -> Array:
    """Gamma of mean 1 at each solver score: Wilson-Hilferty's cube, or near 0 a series."""
    shape = np.maximum(spread, 1e-3) ** -2
    small = np.exp((log_ndtr(_SOLVER_SCORES) + gammaln(shape + 1)) / shape) / shape
    return np.asarray(np.maximum((1 - spread**2 / 9 + spread / 3 * _SOLVER_SCORES) ** 3, small))


def _bound(mean: Array, error: Array, probability: float) -> float:
    """A quantile of Pf, from its mean and standard error under each of the ranked curves."""
    order = np.argsort(mean)
    mean = np.maximum(mean[order], _TINY)
    centre = np.exp(np.interp(_BENCH_SCORES, RANKS, np.log(mean)))
    draws = centre * _gamma(np.interp(_BENCH_SCORES, RANKS, np.minimum(error[order] / mean, 3)))
    bound = float(np.quantile(draws, probability, method="hazen"))
    return min(bound, 1.0) if bound > 1e10 * _TINY else 0.0


@dataclass(frozen=True)
class Overlap:
    """Pf under the central curve (first), then under each of the ranked ones.

    `least` and `most` allow for failed solves. `unseen` is what one more solve, beyond the highest
    stress so far, would add: a sample that misses the tail has a small variance too.
    """

    estimate: float
    value: Array
    least: Array
    most: Array
    error: Array
    unseen: Array

    def interval(self) -> Interval:
        error = np.hypot(self.error, self.unseen)
        low = _bound(self.least[1:], self.error[1:], _TAIL)
        high = _bound(np.maximum(self.most + self.unseen, error)[1:], error[1:], 1 - _TAIL)
        # A NaN estimate loses both comparisons.
        return Interval(self.estimate, min(low, self.estimate), max(high, self.estimate))

    def with_solves(self, factor: float) -> Self:
        """With `factor` times the solves, if they gain no more than random ones do."""
        return replace(self, error=self.error / math.sqrt(factor), unseen=self.unseen / factor)

    def without_solver_error(self) -> "Overlap":
        none = np.zeros(len(self.value))
        return Overlap(self.estimate, self.value, self.value, self.value, none, none)

    def of_the_solves(self) -> "Overlap":
        """With the bench held at its central curve."""
        parts = (self.value, self.least, self.most, self.error, self.unseen)
        return Overlap(self.estimate, *(np.full(len(part), part[0]) for part in parts))


@dataclass(frozen=True)
class Exposure:
    """A stress and a susceptibility, ready for `overlap` at any gain."""

    stress: Stress
    susceptibility: Susceptibility

    def __post_init__(self) -> None:
        object.__setattr__(self, "susceptibility", self.susceptibility.facing(self.stress))

    @cached_property
    def weighted_sample(self) -> tuple[Array, Array]:
        """Linear levels from the highest down, and their weights."""
        sample = self.stress.weighted_sample()
        order = np.argsort(-sample.y)
        order = order[sample.weight[order] > 0]
        return self.susceptibility.from_stress(sample.y[order]), sample.weight[order]

    @cached_property
    def cells(self) -> tuple[Array, Array]:
        """The weighted sample in cells of equal log-odds, which are finest in its tails."""
        levels, weights = self.weighted_sample
        above = np.clip((np.cumsum(weights) - weights / 2) / weights.sum(), 1e-30, 0.99)
        odds = np.log(above / (1 - above))
        cell = ((odds - odds[0]) / (np.ptp(odds) or 1) * (_CELLS - 1)).astype(int)
        mass = np.bincount(cell, weights)
        return np.bincount(cell, weights * levels)[mass > 0] / mass[mass > 0], mass[mass > 0]

    @cached_property
    def _beyond(self) -> tuple[Array, Array]:
        """One more point like the highest, in an exponential tail beyond the top few."""
        levels, weights = self.weighted_sample
        top = min(_TOP, len(levels) - 1)
        excess = np.average(levels[:top], weights=weights[:top]) - levels[top] if top else 0
        return levels[0] + _STRETCH * excess * _EXCESS, weights[: top + 1].mean() * _EXCESS_WEIGHTS

    def overlap(self, gain: float = 1.0) -> Overlap:
        """With the stress multiplied by `gain`."""
        susceptibility, belief = self.susceptibility, self.susceptibility.belief
        if len(self.weighted_sample[0]) < 2:
            none = np.zeros(len(RANKS) + 1)
            return Overlap(math.nan, none, none, none + 1, none, none)
        ranked = belief.ranked(gain * self.cells[0], self.cells[1])

        def curves(levels: Array) -> Array:
            return np.vstack([belief.central(gain * levels), ranked(gain * levels)])

        mean = self.stress.mean(lambda y: curves(susceptibility.from_stress(y)))
        return Overlap(
            float(np.clip(mean.value[0], 0, 1)) if susceptibility.has_curve else math.nan,
            mean.value,
            mean.least,
            mean.most,
            np.sqrt(np.maximum(mean.variance, 0)),
            curves(self._beyond[0]) @ self._beyond[1],
        )


def failure_interval(stress: Stress, susceptibility: Susceptibility) -> Interval:
    """The estimate is NaN if the bench fixes no curve."""
    return Exposure(stress, susceptibility).overlap().interval()
