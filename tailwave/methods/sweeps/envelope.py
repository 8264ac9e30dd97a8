"""The level that each frequency stays under with some probability, and its interval.

With enough random solves these are order statistics. Otherwise each frequency takes the form that
predicts its high levels best, and the interval is sized by that form's errors on held-out solves.
Where those are large because peaks move, neighbouring frequencies are pooled instead. A comb is
predicted by its harmonics.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.stats import binom

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.bands import PeakBand, cut
from tailwave.methods.sweeps.fitted import Fitted, by_rank, split, unsearched
from tailwave.methods.sweeps.forms import curve_forms
from tailwave.methods.sweeps.harmonics import Harmonics
from tailwave.methods.sweeps.pooled import pooled
from tailwave.methods.sweeps.traces import Trace

_PIECE, _OFFSETS = 256, 128  # a band is kriged in pieces of so many frequencies
_CONTENDERS, _SMOOTHED = 3, 7  # forms that are searched for, and frequencies that share a verdict
_BLOCK = 4096
_DEVIATIONS = 2.5  # of the pool's own scatter, which all frequencies share, so it must seldom miss
# A quantile's error is the mean error of the points beside it, and so at most their RMS. The rest
# allows for that RMS being known from a few solves.
_REACH = 1.25
_NOISE = 0.6  # of the errors are added to predictions: some are noise that those hold already
_STRAY = 6.0  # dB over what a solve's own harmonics explain, and over the envelope
_DEPTH = 15.0  # dB under such a stray line: a kriging of deeper gaps would overshoot by as much

Predict = Callable[[Array, np.random.Generator], tuple[Array, Array, Array]]
"""From features (k, d) to levels (k, c), their standard errors, and the levels with such errors
added, without which a surrogate would be too tame."""


@dataclass(frozen=True)
class Curves:
    """Each of shape (m,). `low` and `high` bound `estimate`."""

    median: Array
    estimate: Array
    low: Array
    high: Array


def from_sample(levels: Array, probability: float) -> Curves:
    """From the `levels` (n, m) of random solves. A NaN, of a failed one, may be any value."""
    size, median, estimate = len(levels), *np.nanquantile(levels, [0.5, probability], axis=0)
    first, last = binom.interval(0.95, size, probability)
    low = np.sort(np.nan_to_num(levels, nan=-np.inf), axis=0)[int(first) - 1]
    high = np.sort(np.nan_to_num(levels, nan=np.inf), axis=0)[int(last)]
    return Curves(median, estimate, low, high)


def _squared_errors(fitted: Fitted, per_variance: bool = False) -> Array:
    """(c,): the mean squared error at each frequency of the held-out solves, mostly of those that
    are high there, or are predicted to be. `per_variance` divides by the kriging's own."""
    band = fitted.form.band
    solved, predicted = band.trace.levels[:, fitted.form.columns], fitted.left_out
    height = np.maximum(band.sign * solved, band.sign * predicted)
    weight = split(len(solved))[1][:, None] ** 0.5 * by_rank(height) ** 3
    # How far a low level is from a lower one does not move the envelope.
    floor = np.median(band.sign * solved, axis=0)
    squares = (
        np.maximum(band.sign * predicted, floor) - np.maximum(band.sign * solved, floor)
    ) ** 2
    if per_variance:
        squares /= fitted.krigings[0].left_out[1][:, None]
    sums = [uniform_filter1d(part.sum(axis=0), _SMOOTHED) for part in (weight * squares, weight)]
    return np.asarray(np.abs(sums[0]) / sums[1])


def _winners(band: PeakBand, columns: Array, x: Array) -> Iterator[tuple[Fitted, Array, Array]]:
    """Each form that is best somewhere, which of the `columns` those are, and its error scales."""
    starts = [unsearched(form, x) for form in curve_forms(band, columns, _OFFSETS)]
    errors = np.array([_squared_errors(each) for each in starts])
    wins = np.bincount(errors.argmin(axis=0), minlength=len(starts))
    ranked = [i for i in np.argsort(-wins, kind="stable")[:_CONTENDERS] if wins[i]]
    rivals = [starts[i].searched(split(len(x))[0]) for i in ranked]
    best = np.argmin([_squared_errors(each) for each in rivals], axis=0)
    for index in np.unique(best):
        own = best == index
        yield rivals[index], own, np.sqrt(_squared_errors(rivals[index], per_variance=True)[own])


def _sampled(predict: Predict, size: int, pool: Array, mass: float) -> Array:
    """(4, `size`): the median, and the level that `mass` of the `pool` lies beyond, with its
    bounds."""
    count, step = mass * len(pool), min(_BLOCK, _BLOCK * _PIECE // size)
    spare = math.ceil(_DEVIATIONS * math.sqrt(count * (1 - mass)))
    kept, rng = min(round(count) + spare, len(pool)), np.random.default_rng(0)
    top, stds = np.empty((0, size)), np.empty((0, size))
    for start in range(0, len(pool), step):
        levels, std, noisy = predict(pool[start : start + step], rng)
        if not start:
            median = np.median(levels, axis=0)
        top = np.vstack([top, noisy])
        rows = np.argpartition(-top, min(kept, len(top)) - 1, axis=0)[:kept]
        top, stds = (np.take_along_axis(t, rows, 0) for t in (top, np.vstack([stds, std])))
    top = -np.sort(-top, axis=0)
    rank, error = max(round(count) - 1, 0), _REACH * np.sqrt(np.mean(stds**2, axis=0))
    under, over = top[rank] - top[-1], top[max(rank - spare, 0)] - top[rank]
    bounds = top[rank] - np.hypot(under, error), top[rank] + np.hypot(over, error)
    return np.array([median, top[rank], *bounds])


def _predicted(
    fitted: Fitted, own: Array, scale: Array, x: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """A `Predict` for one of the `_winners`, times the band's sign."""
    levels = fitted.form.band.sign * fitted.levels(x)[:, own]
    std = np.sqrt(fitted.krigings[0].variance(x))[:, None] * scale
    return levels, std, levels + _NOISE * std * rng.standard_normal((len(x), 1))


def _by_frequency(trace: Trace, sign: int, x: Array, pool: Array, mass: float) -> Array:
    size = len(trace.frequency)
    found, errors = np.empty((4, size)), np.empty(size)
    for band in cut(trace, sign, np.zeros(size), len(x)):
        for columns in np.array_split(band.columns, math.ceil(len(band.columns) / _PIECE)):
            for fitted, own, scale in _winners(band, columns, x):
                predict = partial(_predicted, fitted, own, scale)
                found[:, columns[own]] = _sampled(predict, own.sum(), pool, mass)
                errors[columns[own]] = np.sqrt(_squared_errors(fitted)[own])
    for columns, levels in pooled(sign * trace.levels, errors, x, pool, mass):
        found[:, columns] = levels[:, None]
    return found


def _by_harmonic(harmonics: Harmonics, x: Array, pool: Array, mass: float) -> tuple[Array, Array]:
    """From the heights and the clock. Also where (n, m) the solves show that there is
    more than the comb, such as another clock or a floor of noise."""
    comb, frequency, solved = harmonics.comb, harmonics.trace.frequency, harmonics.trace.levels
    winners = [each for band in harmonics.groups() for each in _winners(band, band.columns, x)]
    order = np.argsort(np.concatenate([fitted.form.columns[own] for fitted, own, _ in winners]))

    def predict(at: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        heights = np.concatenate([_predicted(*each, at, rng) for each in winners], axis=2)
        doubt = harmonics.clock_scale * np.sqrt(harmonics.clock.variance(at))
        clock = harmonics.clock.mean(at)[:, 0] + doubt * rng.standard_normal(len(at))
        columns, drop, scatter = comb.placed(clock, frequency)
        levels, std, noisy = (np.take_along_axis(each[:, order], columns, 1) for each in heights)
        return levels - drop, np.hypot(std, scatter), noisy - drop

    found = _sampled(predict, len(frequency), pool, mass)
    columns, drop, _ = comb.placed(comb.clock, frequency)
    # The common grid moves a peak to the nearest of its frequencies.
    own = maximum_filter1d(np.take_along_axis(harmonics.heights.levels, columns, 1) - drop, 3)
    return found, solved > own + _STRAY


def from_surrogate(trace: Trace, x: Array, pool: Array, probability: float) -> Curves:
    """From a `trace` in dB at the features `x` (n, d), and a `pool` (k, d) of random ones."""
    sign, mass = 1 if probability >= 0.5 else -1, min(probability, 1 - probability)
    if sign < 0 or not (trace.comb and trace.comb.shape):
        found = sign * _by_frequency(trace, sign, x, pool, mass)
    else:
        found, beside = _by_harmonic(Harmonics(trace, trace.comb, x, len(x)), x, pool, mass)
        stray = (beside & (trace.levels > found[1] + _STRAY)).sum(axis=0) > 1
        if stray.any():
            # The harmonics are left out, or they would be pooled with their neighbours.
            floor = np.where(beside, trace.levels, trace.levels.min()).max(axis=0) - _DEPTH
            rest = replace(trace, levels=np.where(beside, np.maximum(trace.levels, floor), floor))
            found[1:, stray] = np.maximum(found, _by_frequency(rest, sign, x, pool, mass))[
                1:, stray
            ]
            found[0, stray] = np.minimum(np.median(trace.levels, axis=0), found[1])[stray]
    return Curves(found[0], found[1], *np.sort(found[2:], axis=0))
