"""The fitted families, averaged by their likelihood.

Picking the best family alone gives intervals that are too short.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import Curves
from tailwave.methods.susceptibility.belief import RANKS
from tailwave.methods.susceptibility.families import Family
from tailwave.methods.susceptibility.fit import Fit

Draws = list[tuple[Family, Array, Array]]
"""For each family, locations and scales as columns."""

_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
_BAND_SCORES = np.linspace(-12, 8, 161)
_CURVES = 2048
_CURVES_FOR_A_LEVEL = 32768


@dataclass(frozen=True)
class Posterior:
    fits: tuple[Fit, ...]

    @cached_property
    def weights(self) -> Array:
        return np.asarray(softmax([fit.support for fit in self.fits]))

    @property
    def best(self) -> Fit:
        return self.fits[self.weights.argmax()]

    @property
    def _families(self) -> list[Family]:
        # Among positive families, a normal distribution's negative thresholds would have some units
        # fail under no stress at all, and set a floor under every failure probability.
        positive = any(fit.family.logarithmic for fit in self.fits)
        return [
            replace(fit.family, above_zero=positive and not fit.family.logarithmic)
            for fit in self.fits
        ]

    def _draws(self, size: int) -> Draws:
        counts = np.round(self.weights * size).astype(int)
        return [
            (family, *(values[:, None] for values in fit.draws(count)))  # type: ignore[misc]
            for family, fit, count in zip(self._families, self.fits, counts, strict=True)
            if count
        ]

    @cached_property
    def _curves(self) -> Draws:
        return self._draws(_CURVES)

    @cached_property
    def _starts(self) -> Array:
        """Where each family's curves begin, and the last one's end."""
        return np.cumsum([0] + [len(location) for _, location, _ in self._curves])

    @property
    def curves(self) -> int:
        """How many equally likely curves stand for the posterior."""
        return int(self._starts[-1])

    def each_curve(self, levels: Array) -> Array:
        """The shares (curves, n) that fail at `levels` (curves, n): a row for each curve."""
        parts = zip(self._curves, np.split(levels, self._starts[1:-1]), strict=True)
        return np.vstack([family.cdf(at, *each) for (family, *each), at in parts])

    def each_level(self, shares: Array) -> Array:
        """The inverse of `each_curve`."""
        parts = zip(self._curves, np.split(shares, self._starts[1:-1]), strict=True)
        return np.vstack([family.quantile(p, *each) for (family, *each), p in parts])

    def central(self, levels: Array) -> Array:
        parts = zip(self._families, self.fits, self.weights, strict=True)
        shares = sum(weight * f.cdf(levels, *fit.likeliest) for f, fit, weight in parts)
        return np.asarray(np.minimum(shares, 1))

    @staticmethod
    def _level_bounds(draws: Draws, probabilities: Array) -> Array:
        levels = np.concatenate([family.quantile(probabilities, *each) for family, *each in draws])
        return np.asarray(np.quantile(levels, _TAILS, axis=0, method="hazen"))

    @cached_property
    def _band(self) -> Array:
        """The bounds of each share's level are also the bounds of each level's share."""
        return self._level_bounds(self._curves, ndtr(_BAND_SCORES))

    def _edge(self, levels: Array, side: int) -> Array:
        share = ndtr(np.interp(levels, self._band[side], _BAND_SCORES))
        return np.where(levels > self._band[side, 0], share, 0.0)

    def pessimistic(self, levels: Array) -> Array:
        return np.maximum(self._edge(levels, 0), self.central(levels))

    def optimistic(self, levels: Array) -> Array:
        return np.minimum(self._edge(levels, 1), self.central(levels))

    def level(self, probability: float) -> Interval:
        p = np.array([probability])
        low, high = self._level_bounds(self._draws(_CURVES_FOR_A_LEVEL), p)[:, 0]
        pairs = zip(self._families, self.fits, strict=True)
        each = [family.quantile(p, *fit.likeliest)[0] for family, fit in pairs]

        def excess(level: float) -> float:
            return float(self.central(np.array(level)) - probability)

        estimate = each[self.weights.argmax()]
        if excess(min(each)) < 0 < excess(max(each)):
            estimate = brentq(excess, min(each), max(each), xtol=1e-300, rtol=1e-10, disp=False)
        return Interval(float(estimate), float(min(low, estimate)), float(max(high, estimate)))

    def ranked(self, levels: Array, weights: Array) -> Curves:
        means = np.concatenate([f.cdf(levels, *each) @ weights for f, *each in self._curves])
        chosen = np.argsort(means)[(ndtr(RANKS) * len(means)).astype(int)]

        def curves(at: Array) -> Array:
            table = np.empty((len(chosen), len(at)))
            for (family, location, scale), start in zip(self._curves, self._starts, strict=False):
                own = (chosen >= start) & (chosen < start + len(location))
                rows = chosen[own] - start
                table[own] = family.cdf(at, location[rows], scale[rows])
            return table

        return curves
