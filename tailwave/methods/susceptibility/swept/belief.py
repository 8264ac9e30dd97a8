"""The share of units that fail against the one number that a method sees of a sweep.

Each draw of the profile gives a curve: the mean of the solved sweeps' own curves, each weighted by
its share of the failures. The solves are only a sample of the sweeps, so each draw also weights
them anew (Rubin, Ann. Statist. 9, 1981), and its curve is shifted until it gives, over the solves,
just the failures that their own curves give.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Interval
from tailwave.methods.stress.distribution import Curves
from tailwave.methods.susceptibility.belief import RANKS
from tailwave.methods.susceptibility.swept.shapes import Shapes

_GRID = 48
_NEIGHBOURS = 5  # solves over which the probability between two stresses is spread
_HALVINGS = 16
_QUANTILES = np.array([0.5, (1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2])
_TINY = 1e-250


def _log(levels: Array) -> Array:
    return np.asarray(np.log(np.maximum(levels, 1e-300)))


def _between(at: Array, grid: Array, rows: Array) -> Array:
    """Each of the `rows` (d, g) on the `grid` (g,), at `at`, which is (m,) or (d, m)."""
    place = np.interp(at, grid, np.arange(len(grid)))
    left = np.minimum(place.astype(int), len(grid) - 2)
    lower, upper = (rows[np.arange(len(rows))[:, None], left + step] for step in (0, 1))
    return np.asarray(lower + (place - left) * (upper - lower))


def masses(stress: Array, levels: Array, weights: Array) -> Array:
    """The probability (n,) that a solve stands for: that of the `levels` nearest its `stress`."""
    order = np.argsort(stress)
    middles = (stress[order][1:] + stress[order][:-1]) / 2
    mass = np.bincount(np.searchsorted(middles, levels), weights, len(stress))
    padded = np.pad(mass, _NEIGHBOURS // 2, "symmetric")
    smooth = np.empty(len(mass))
    smooth[order] = np.convolve(padded, np.ones(_NEIGHBOURS) / _NEIGHBOURS, "valid")
    return smooth


@dataclass(frozen=True)
class SweptBelief:
    """`scores` (d, g) are Φ⁻¹ of each draw's curve at the log levels `grid` (g,).

    `shares` (s,) are those of the failures that fall to each sweep of the `Shapes`.
    """

    grid: Array
    scores: Array
    shares: Array

    @classmethod
    def of(cls, shapes: Shapes, levels: Array, weights: Array) -> "SweptBelief":
        """For a stress that takes the linear `levels` (m,) with the probabilities `weights`."""
        mass = np.bincount(shapes.group, masses(shapes.stress, _log(levels), weights))
        draws = shapes.scores.shape[1]
        drawn = mass * np.random.default_rng(0).exponential(size=(draws, len(mass)))
        sweeps = list(zip(shapes.own, shapes.levels, shapes.scores, strict=True))
        chance = np.hstack([ndtr(_between(own[None], *sweep)) for own, *sweep in sweeps]) + _TINY
        failing = drawn * chance
        mixture = failing / failing.sum(axis=1, keepdims=True)
        shares = mixture.mean(axis=0)
        likely = shapes.levels[shares >= min(shares.max(), 0.1 / len(shares))]
        grid = np.unique(np.quantile(likely, np.linspace(0, 1, _GRID)))
        curves = sum(
            share[:, None] * ndtr(_between(grid, *sweep))
            for share, (_, *sweep) in zip(mixture.T, sweeps, strict=True)
        )
        scores = ndtri(np.clip(curves, _TINY, 1 - 1e-15))
        low, high = np.full((2, draws, 1), np.ptp(grid) / 4) * [[[-1]], [[1]]]
        for _ in range(_HALVINGS):
            shift = (low + high) / 2
            given = (drawn * ndtr(_between(shapes.own + shift, grid, scores))).sum(axis=1)
            error = np.log(np.maximum(given, _TINY) / failing.sum(axis=1))[:, None]
            # Off the end of a curve any shift will do, and the least is taken.
            over = np.where(abs(error) < 1e-6, shift > 0, error > 0)
            low, high = np.where(over, low, shift), np.where(over, shift, high)
        return cls(grid, _between(grid + (low + high) / 2, grid, scores), shares)

    @cached_property
    def _band(self) -> Array:
        return np.asarray(np.quantile(self.scores, _QUANTILES, axis=0))

    def _curve(self, levels: Array, scores: Array) -> Array:
        return np.asarray(ndtr(np.interp(_log(levels), self.grid, scores, left=-np.inf)))

    def central(self, levels: Array) -> Array:
        return self._curve(levels, self._band[0])

    def pessimistic(self, levels: Array) -> Array:
        return self._curve(levels, self._band[1])

    def optimistic(self, levels: Array) -> Array:
        return self._curve(levels, self._band[2])

    def level(self, probability: float) -> Interval:
        logs = [np.interp(ndtri(probability), scores, self.grid) for scores in self._band]
        return Interval(*np.exp(logs).tolist())

    def ranked(self, levels: Array, weights: Array) -> Curves:
        means = ndtr(_between(_log(levels), self.grid, self.scores)) @ weights
        chosen = self.scores[np.argsort(means)[(ndtr(RANKS) * len(means)).astype(int)]]
        return lambda at: np.array([self._curve(at, scores) for scores in chosen])

    def narrowed(self, factor: float) -> "SweptBelief":
        """With `factor` times the units, if they turn out like those tested."""
        return replace(self, scores=self._band[0] + (self.scores - self._band[0]) / factor**0.5)
