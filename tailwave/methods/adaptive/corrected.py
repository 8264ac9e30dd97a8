"""The law of the stress: the surrogate's, corrected by random solves.

For any level, P(Y beyond it) = Σ_view w·π + E[1(Y beyond it) − π], with π the surrogate's chance
of it. The random solves estimate the second term, each predicted without itself, so the sum is
right however poor the surrogate is. Its variance is the larger of the observed one and the one that
heavy-tailed errors would give, plus the pool's. The surrogate's own figure is the better estimate,
and is the one reported whenever the interval holds it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtr

from tailwave.methods.adaptive.predictions import Predictions
from tailwave.methods.adaptive.tabulated import Tabulated
from tailwave.methods.adaptive.view import View
from tailwave.methods.arrays import Array
from tailwave.methods.goal import Level
from tailwave.methods.interval import Z95, Interval
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.stress.bounds import heavy_tail, none_seen, quantile_bounds
from tailwave.methods.stress.law import Cloud, Curves, Mean
from tailwave.methods.surrogate import Surrogate

_STEPS = np.geomspace(1e-3, 12, 45)  # in log odds, from the estimate to the levels that are tested
_FAIR_SAMPLE = 20
_LOW_MEDIAN = 0.55  # of |error| over deviation, which for normal errors is 0.67
_NEAREST = 8
_AREA = 1 / 3  # under p(1 − p), for p the heavy tail beyond 0 or more deviations


@dataclass(frozen=True)
class Draw:
    """A random round: its points `x`, as `predicted`, and their `t` (NaN where a solve failed).

    It estimates the mean of an error e with a variance of about Σ weight·e² over the `probes`,
    which lie at `probe_x` and are misplaced with at least the chance `least_wrong`. No point could
    have been drawn with more than the `heaviest` weight.
    """

    x: Array
    predicted: Predictions
    t: Array
    probe_x: Array
    probes: Predictions
    least_wrong: Array
    heaviest: float

    def variance(self, level: Level) -> float:
        """Of the correction at this level, if the surrogate's errors have heavy tails."""
        gap, std = np.abs(self.probes.mean - level.value), self.probes.std
        wrong = heavy_tail(-gap / std)
        # Where probes are too sparse to meet the narrow zone of doubt, the nearest share its area.
        reach = np.partition(gap, _NEAREST)[_NEAREST]
        sparse = (gap < reach) & (std < reach)
        wrong[sparse] = _AREA * std[sparse] / reach
        wrong = np.maximum(wrong, self.least_wrong)
        return float(self.probes.weight @ (wrong * (1 - wrong)))

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Draw":
        at_probes = ratio(self.probe_x)
        return replace(
            self,
            predicted=replace(self.predicted, weight=self.predicted.weight * ratio(self.x)),
            probes=replace(self.probes, weight=self.probes.weight * at_probes**2),
            heaviest=self.heaviest * at_probes.max(),
        )


def _pooled(sums: Array, observed: Array, predicted: Array) -> tuple[Array, Array]:
    """The correction and its variance, from a row for each round. Rounds count by their predicted
    precision, which their own errors do not enter."""
    variances = predicted.reshape(len(predicted), -1).sum(axis=1) + 1e-200
    shares = variances.min() / variances
    shares /= shares.sum()
    return np.tensordot(shares, sums, 1), np.maximum(shares**2 @ observed, shares**2 @ predicted)


@dataclass(frozen=True)
class Corrected:
    """`x` holds the view's points in their units, `features` as the surrogate takes them,
    and `y` every output solved."""

    surrogate: Surrogate
    view: View
    x: Array
    features: Array
    draws: list[Draw]
    y: Array

    def cloud(self) -> Cloud:
        y = self.surrogate.output(self.view.mean)
        return Cloud(self.x, y if np.ptp(self.y) else np.full_like(y, self.y[0]), self.view.weight)

    @cached_property
    def belief(self) -> Predictions:
        """The law that gives estimates. A few huge errors, as at a jump, inflate the deviations,
        and would blur the whole law: here the median error sets them, if it is clearly smaller."""
        last = self.draws[0]
        errors = np.abs(last.t - last.predicted.mean) / last.predicted.std
        errors = errors[~np.isnan(errors)]
        median = np.median(errors) if len(errors) else np.inf
        law: Predictions = self.view
        if (branches := self.surrogate.branches(self.features)) is not None:
            chance, mean, std = branches
            law = Predictions((chance * law.weight).ravel(), mean.ravel(), std.ravel())
        return replace(law, std=law.std * np.clip(median / _LOW_MEDIAN, 0.01, 1))

    def pool_variance(self, level: Level) -> float:
        chance = ndtr(self.view.scores(level))
        sampled = min(np.square([chance, 1 - chance]) @ (self.view.weight * self.view.grain))
        thinned = self.view.weight[np.abs(self.view.mean - level.value).argmin()] ** 2 / 6
        return float(sampled + thinned)

    def bounds(self, value: float, above: bool) -> tuple[float, float]:
        """On the probability of a t at or beyond this value, whatever the failed solves gave."""
        level, rows = Level(value, above), []
        for draw in self.draws:
            passed = np.array([level.beyond(draw.t), level.beyond(draw.t) | np.isnan(draw.t)])
            errors = draw.predicted.weight * (passed - ndtr(draw.predicted.scores(level)))
            rows.append((errors.sum(axis=1), np.square(errors).sum(axis=1), draw.variance(level)))
        correction, variance = _pooled(*map(np.array, zip(*rows, strict=True)))
        reach = Z95 * np.sqrt(variance + self.pool_variance(level))
        low, high = self.view.mass(level) + correction + reach * [-1, 1]
        return float(low), float(high)

    def exceedance(self, level: float, above: bool = True) -> Interval:
        limit = Level(float(self.surrogate.latent(level)), above)
        low, high = self.bounds(limit.value, above)
        mass, passed = self.belief.mass(limit), Level(level, above).beyond(self.y)
        if not np.ptp(self.y):
            mass = low = high = float(passed[0])
        # What no solve has shown is not claimed on the surrogate's word.
        unseen = none_seen(min(draw.heaviest for draw in self.draws))
        if not passed.any() or high <= 0:
            low, high = 0.0, max(high, unseen)
        if passed.all() or low >= 1:
            low, high = min(low, 1 - unseen), 1.0
        low, high = max(low, 0.0), min(high, 1.0)
        return Interval(min(max(mass, low), high), low, high)

    def quantile(self, probability: float) -> Interval:
        if not np.ptp(self.y):
            return Interval(*[float(self.y[0])] * 3)
        view, surrogate = self.belief, self.surrogate
        level, odds = view.level(probability), -abs(logit(probability))
        masses = expit(odds + np.concatenate([[0], -_STEPS, _STEPS]))
        rungs = weighted_quantile(view.mean, view.weight, masses, level.above)
        # A bound lies beyond the solves by their own range at most, and only on a fair sample.
        span = np.ptp(self.y) * (sum(len(draw.t) for draw in self.draws) >= _FAIR_SAMPLE)
        outwards = np.outer(np.geomspace(1e-3, 1, 12), [-span, span])
        solved = surrogate.latent(np.array([self.y.min(), self.y.max()]) + outwards)
        solved = surrogate.latent(surrogate.output(solved)) + np.array([-1e-6, 1e-6])
        ladder = np.union1d(np.clip(rungs + level.value - rungs[0], *solved[-1]), solved)
        start = int(np.abs(ladder - level.value).argmin())
        low, high = (
            end if np.isinf(end) else float(surrogate.output(end))
            for end in quantile_bounds(probability, ladder, start, self.bounds, refinements=6)
        )
        estimate = float(
            surrogate.output(level.value).clip(self.y.min() - span, self.y.max() + span)
        )
        estimate = min(max(estimate, low), high)
        return Interval(self._snapped(estimate, low, high), low, high)

    def _snapped(self, estimate: float, low: float, high: float) -> float:
        """Where the outputs in the interval mostly repeat, the quantile is one of them."""
        values, counts = np.unique(self.y[(self.y >= low) & (self.y <= high)], return_counts=True)
        atoms = values[counts > 2]
        if counts[counts > 2].sum() <= counts.sum() / 2:
            return estimate
        return float(atoms[np.abs(atoms - estimate).argmin()])

    def mean(self, curves: Curves) -> Mean:
        view, rows = self.view, []
        table = Tabulated.of(curves, self.surrogate, view.mean, view.std)
        for draw in self.draws:
            points, probes, lost = draw.predicted, draw.probes, np.isnan(draw.t)
            expected, unknown = table.expected(points.mean, points.std), points.weight * lost
            solved = curves(self.surrogate.output(np.nan_to_num(draw.t)))
            errors = (solved - expected) * points.weight * ~lost
            sums = [errors.sum(axis=1), -expected @ unknown, (1 - expected) @ unknown]
            # Four deviations apart, and heavy tails add half to the variance.
            reach = table.at(probes.mean + 2 * probes.std) - table.at(probes.mean - 2 * probes.std)
            rows.append((sums, np.square(errors).sum(axis=1), reach**2 @ probes.weight * 1.5 / 16))
        (correction, fewer, more), variance = _pooled(*map(np.array, zip(*rows, strict=True)))
        variance += table.total(view.mean, view.std, view.weight * view.grain, power=2)
        believed = table.total(view.mean, view.std, view.weight)
        # One heavy draw can take the corrected mean below 0.
        value = np.clip(believed + correction, believed / 4, 1)
        return Mean(value, variance, np.maximum(value + fewer, 0), np.minimum(value + more, 1))

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Corrected":
        weight = self.view.weight * ratio(self.x)
        total = weight.sum()
        draws = [draw.reweighted(lambda x: ratio(x) / total) for draw in self.draws]
        view = replace(self.view, weight=weight / total, grain=weight / total)
        return replace(self, view=view, draws=draws)
