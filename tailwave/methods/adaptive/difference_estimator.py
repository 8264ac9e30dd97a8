"""The distribution of the stress: the surrogate's, corrected by random solves.

Bounds come from a surrogate whose every choice was made before the random solves, so that they can
judge it. Estimates come from one that was fitted again to all solves, and are held within the
bounds. docs/theory.md has the reasoning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from tailwave.core.arrays import Array
from tailwave.core.interval import Z95, Interval
from tailwave.methods.adaptive.correction import Spread, bounds
from tailwave.methods.adaptive.draws import Draw
from tailwave.methods.adaptive.plan import FAIR_SAMPLE
from tailwave.methods.adaptive.pools import Pool, Predictions
from tailwave.methods.adaptive.residuals import bandwidth
from tailwave.methods.goal import Level
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.stress.bounds import none_seen, quantile_bounds
from tailwave.methods.stress.distribution import Curves, Mean, WeightedSample
from tailwave.methods.surrogates.protocol import Surrogate

_STEPS = np.geomspace(1e-4, 12, 48)  # in log odds, from the estimate to the levels that are tested
_BLUR = 0.6  # of the standard errors, for an estimate: 0 puts a tail too near, and 1 too far
_LEAST_WORST = 2.0  # standard errors: the worst error is taken to be at least this
_REPEATED = 0.25  # with more of the random outputs repeating, the distribution has atoms
_TAIL_VARIANCE = 1.5  # what heavy tails multiply the variance of a smooth curve by
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Tabulated:
    """Curves of the output, such as a susceptibility's, to average over a surrogate's predictions.
    `table` has a row per curve, and a column for each t of the `grid`."""

    grid: Array
    table: Array

    @classmethod
    def of(cls, curves: Curves, surrogate: Surrogate, t: Array, std: Array) -> "Tabulated":
        """Dense where the predictions `t` are."""
        reach = np.quantile(t[:, None] + std[:, None] * _NODES, np.linspace(0, 1, 768))
        grid = np.union1d(reach, np.linspace(reach[0], reach[-1] + 1e-9, 256))
        return cls(grid, curves(surrogate.output(grid)))

    def _placed(self, t: Array) -> tuple[Array, Array]:
        position = np.interp(t, self.grid, np.arange(len(self.grid)) * (1 - 1e-12))
        return position.astype(int), position % 1

    def at(self, t: Array) -> Array:
        cell, part = self._placed(t)
        return np.asarray(self.table[:, cell] * (1 - part) + self.table[:, cell + 1] * part)

    def expected(self, t: Array, std: Array) -> Array:
        """At each normal prediction."""
        return np.tensordot(_WEIGHTS, [self.at(t + node * std) for node in _NODES], 1)

    def total(self, t: Array, std: Array, weight: Array, power: int = 1) -> Array:
        """The weighted sum of the expected curves, or of a power of them."""
        cell, part = self._placed((t[:, None] + std[:, None] * _NODES).ravel())
        each, size = np.outer(weight, _WEIGHTS).ravel(), len(self.grid)
        bins = np.bincount(cell, each * (1 - part), size) + np.bincount(cell + 1, each * part, size)
        return np.asarray(self.table**power @ bins)


@dataclass(frozen=True)
class Refit:
    """The `surrogate` of all solves. At the pool's n points, it has k normal branches, with this
    `chance`, `mean` and `std` (k, n)."""

    surrogate: Surrogate
    chance: Array
    mean: Array
    std: Array

    @classmethod
    def at(cls, surrogate: Surrogate, features: Array) -> "Refit":
        if (branches := surrogate.branches(features)) is not None:
            return cls(surrogate, *branches)
        mean, std = surrogate.predict(features)
        return cls(surrogate, np.ones((1, len(mean))), mean[None], std[None])

    def distribution(self, weight: Array) -> Predictions:
        chances = (self.chance * weight).ravel()
        return Predictions(chances, self.mean.ravel(), _BLUR * self.std.ravel())

    def outputs(self) -> Array:
        """On each point's likeliest branch."""
        return self.surrogate.output(np.choose(self.chance.argmax(axis=0), self.mean))


@dataclass(frozen=True)
class DifferenceEstimator:
    """A `Stress`. The `pool` and the `draw` are as the judged `surrogate` predicts them, `x` (n, d)
    holds the pool's points in their units, and `y` every output solved."""

    surrogate: Surrogate
    refit: Refit
    pool: Pool
    x: Array
    draw: Draw
    y: Array

    def weighted_sample(self) -> WeightedSample:
        y = self.refit.outputs() if np.ptp(self.y) else np.full(len(self.x), self.y[0])
        return WeightedSample(self.x, y, self.pool.weight)

    @cached_property
    def _has_atoms(self) -> bool:
        return len(np.unique(self.draw.t, equal_nan=False)) < (1 - _REPEATED) * len(self.draw.t)

    def spread(self, level: Level) -> Spread:
        """Smoothing would blur an atom, and so is left out where outputs repeat."""
        h = 0.0 if self._has_atoms else bandwidth(self.pool, level)
        return Spread.at(level, h, self.pool, self.draw)

    @cached_property
    def _envelope(self) -> Array | None:
        """The pool's t (2, n) if every prediction erred as far down, or as far up, as the worst of
        the random solves did. None if those are too few, or some failed."""
        errors = self.draw.errors()
        if len(errors) < max(len(self.draw.t), FAIR_SAMPLE) or self._has_atoms:
            return None
        worst = min(errors.min(), -_LEAST_WORST), max(errors.max(), _LEAST_WORST)
        return np.asarray(self.pool.mean + np.outer(worst, self.pool.std))

    def bounds(self, level: Level, spread: Spread) -> tuple[float, float]:
        """On the probability of a t at or beyond the level, whatever the failed solves gave."""
        low, high = bounds(self.draw, level, self.pool.mass(level), spread)
        if self._envelope is None:
            return low, high
        least, most = np.sort(level.beyond(self._envelope) @ self.pool.weight)
        # The pool's own error, and one point of it for the step between two.
        slack = Z95 * math.sqrt(spread.pool_variance) + self.pool.step(level)
        least, most = least - slack, most + slack
        return max(low, least) if least < high else low, min(high, most) if most > low else high

    def exceedance(self, level: float, above: bool = True) -> Interval:
        passed = Level(level, above).beyond(self.y)
        estimate = low = high = float(passed[0])
        if np.ptp(self.y):
            judged, refit = (Level(float(s.latent(level)), above) for s in self._surrogates)
            estimate = self.refit.distribution(self.pool.weight).mass(refit)
            spread = self.spread(judged)
            low, high = self.bounds(judged, spread)
            # The variance is that at the bound itself, as in Wilson's interval (JASA 22, 1927).
            high = self.bounds(judged, spread.for_mass(high, self.draw.heaviest))[1]
        # What no solve has shown is not claimed on the surrogate's word.
        unseen = none_seen(self.draw.heaviest)
        if not passed.any() or high <= 0:
            low, high = 0.0, max(high, unseen)
        if passed.all() or low >= 1:
            low, high = min(low, 1 - unseen), 1.0
        low, high = max(low, 0.0), min(high, 1.0)
        return Interval(min(max(estimate, low), high), low, high)

    @property
    def _surrogates(self) -> tuple[Surrogate, Surrogate]:
        return self.surrogate, self.refit.surrogate

    def _ladder(self, level: Level, probability: float, span: float) -> Array:
        """Rising values of t to test: dense around the level, and out to `span` past the solves."""
        surrogate, pool = self.surrogate, self.pool
        masses = expit(-abs(logit(probability)) + np.concatenate([[0], -_STEPS, _STEPS]))
        rungs = weighted_quantile(pool.mean, pool.weight, masses, level.above)
        outwards = np.outer(np.geomspace(1e-3, 1, 12), [-span, span])
        solved = surrogate.latent(np.array([self.y.min(), self.y.max()]) + outwards)
        solved = surrogate.latent(surrogate.output(solved)) + np.array([-1e-6, 1e-6])
        return np.union1d(np.clip(rungs + level.value - rungs[0], *solved[-1]), solved)

    def quantile(self, probability: float) -> Interval:
        """The levels whose probability of being passed could be the one asked for."""
        if not np.ptp(self.y):
            return Interval(*[float(self.y[0])] * 3)
        level = self.pool.level(probability)
        # A bound lies beyond the solves by their own range at most, and only on a fair sample.
        span = np.ptp(self.y) * (len(self.draw.t) >= FAIR_SAMPLE)
        ladder, spread = self._ladder(level, probability, span), self.spread(level)
        ends = quantile_bounds(
            probability,
            ladder,
            int(np.abs(ladder - level.value).argmin()),
            lambda t, above: self.bounds(Level(t, above), spread),
            refinements=6,
        )
        low, high = (t if np.isinf(t) else float(self.surrogate.output(t)) for t in ends)
        found = self.refit.distribution(self.pool.weight).level(probability).value
        estimate = self.refit.surrogate.output(found).clip(self.y.min() - span, self.y.max() + span)
        return Interval(self._snapped(min(max(float(estimate), low), high), low, high), low, high)

    def _snapped(self, estimate: float, low: float, high: float) -> float:
        """Where the outputs in the interval mostly repeat, the quantile is one of them."""
        values, counts = np.unique(self.y[(self.y >= low) & (self.y <= high)], return_counts=True)
        atoms = values[counts > 2]
        if counts[counts > 2].sum() <= counts.sum() / 2:
            return estimate
        return float(atoms[np.abs(atoms - estimate).argmin()])

    def mean(self, curves: Curves) -> Mean:
        """By the same difference estimator, with each curve in place of a smoothed step."""
        pool, draw = self.pool, self.draw
        table = Tabulated.of(curves, self.surrogate, pool.mean, pool.std)
        points, probes, failed = draw.predicted, draw.probes, np.isnan(draw.t)
        expected, unknown = table.expected(points.mean, points.std), points.weight * failed
        solved = curves(self.surrogate.output(np.nan_to_num(draw.t)))
        errors = (solved - expected) * points.weight * ~failed
        swing = table.at(probes.mean + 2 * probes.std) - table.at(probes.mean - 2 * probes.std)
        predicted = _TAIL_VARIANCE * np.square(swing / 4) @ probes.weight
        variance = np.maximum(np.square(errors).sum(axis=1), predicted)
        variance += table.total(pool.mean, pool.std, pool.weight * pool.unthinned, power=2)
        believed = table.total(pool.mean, pool.std, pool.weight)
        # One heavy draw can take the estimate below 0.
        value = np.clip(believed + errors.sum(axis=1), believed / 4, 1)
        least, most = value - expected @ unknown, value + (1 - expected) @ unknown
        return Mean(value, variance, np.maximum(least, 0), np.minimum(most, 1))

    def reweighted(self, ratio: Callable[[Array], Array]) -> "DifferenceEstimator":
        weight = self.pool.weight * ratio(self.x)
        total = weight.sum()
        pool = replace(self.pool, weight=weight / total, unthinned=weight / total, sobol_gain=1.0)
        return replace(self, pool=pool, draw=self.draw.reweighted(lambda x: ratio(x) / total))
