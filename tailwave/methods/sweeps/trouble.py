"""The bands in which units fail, with each one's share of the failures and its drivers."""

from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.sweep import Trouble
from tailwave.methods.distributions.space import Space
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.stress.drivers import drivers
from tailwave.methods.sweeps.bands import PeakBand
from tailwave.methods.sweeps.fitted import best, by_rank
from tailwave.methods.sweeps.forms import curve_forms
from tailwave.methods.sweeps.harmonics import HarmonicBand
from tailwave.methods.sweeps.peaks import BandModel, band_error, best_cut, tuned
from tailwave.methods.sweeps.traces import Trace, evenly

_LEAST_INVOLVED = 0.005  # of the failures: a band with less is within the surrogate's errors
_LEAST_PASSING = 0.01  # of a band's failures exceed the limit at each of its ends
_MOST_DRIVERS, _LEAST_SHARE = 3, 0.1
_MOST_CURVES = 1024  # failing points whose curves set a band's ends
_CLEARER = 0.3  # dB of error that bands of harmonics are worth, since they name what fails
_ENOUGH = 200  # failing points tell shares within a few percent

Range = tuple[float, float]


def _range(
    band: HarmonicBand, heights: Array, features: Array, peaks: Array, weight: Array
) -> Range:
    """Where the harmonics with these `heights` lie when they are over, as far as it is judged."""
    harmonics, comb = band.harmonics, band.harmonics.comb
    clock = harmonics.clock.mean(features)
    excess = heights - harmonics.allowed(band.columns, clock[:, 0])
    rows, columns = np.nonzero(excess - excess.max(axis=1, keepdims=True) + peaks[:, None] >= 0)
    centres = comb.numbers[band.columns[columns]] * clock[rows, 0]
    at = comb.touched(band.columns[columns], centres, heights[rows, columns])
    first, last = (
        float(weighted_quantile(side, weight[rows] / weight[rows].sum(), _LEAST_PASSING, above))
        for side, above in zip(at, (False, True), strict=True)
    )
    return first, last


def _extent(band: PeakBand, x: Array, features: Array, peaks: Array, weight: Array) -> Range:
    """The frequencies between which the points at `features`, with these `peaks`, are over."""
    curve = best(curve_forms(band, band.columns), x, band_error)
    rows = evenly(len(peaks), _MOST_CURVES)
    levels = curve.levels(features[rows])
    if isinstance(band, HarmonicBand):
        return _range(band, levels, features[rows], peaks[rows], weight[rows])
    excess = band.excess(levels, band.columns)
    over = excess - excess.max(axis=1, keepdims=True) + peaks[rows, None] >= 0
    passing = weight[rows] @ over
    ends = np.flatnonzero(passing >= min(_LEAST_PASSING * weight[rows].sum(), passing.max()))
    # The level crosses the limit somewhere before the next frequency.
    first, last = (band.start + ends[[0, -1]] + [-1, 1]).clip(band.whole[0], band.whole[1] - 1)
    return float(band.trace.frequency[first]), float(band.trace.frequency[last])


def _gathered(extents: dict[int, Range], join: bool) -> list[tuple[Range, list[int]]]:
    """Each range with its bands. If asked to `join`, those that overlap are one: high harmonics
    sweep over the same frequencies, and no user tells them apart."""
    found = list[tuple[Range, list[int]]]()
    for index, (low, high) in sorted(extents.items(), key=lambda each: each[1]):
        members = [index]
        if join and found and low < found[-1][0][1]:
            (low, before), others = found.pop()
            high, members = max(high, before), [*others, index]
        found.append(((low, high), members))
    return found


def trouble(
    space: Space, x: Array, traces: Sequence[Trace], samples: Sequence[tuple[Array, Array]]
) -> list[list[Trouble]]:
    """For each of the `traces`, which have limits and were solved at the features `x` (n, d).

    `samples` are points (k, d) in the inputs' units with their weights (k,). The first that holds
    enough failures is used, or else the one that holds most.
    """
    sides = [sign * (trace.levels - limit) for trace in traces for sign, limit in trace.sides]
    stress = np.fmax.reduce(np.hstack(sides), axis=1)
    cut = best_cut(traces, x, stress, by_rank(stress), _CLEARER)
    models = [tuned(BandModel(fitted)) for fitted in cut.chosen]
    failing = []
    for points, weight in samples:
        peaks = np.array([model.mean(space.features(points)) for model in models])
        fails = (peaks.max(axis=0) >= 0) & (weight > 0)
        failing.append((points[fails], weight[fails], peaks[:, fails]))
        if fails.sum() >= _ENOUGH:
            break
    points, weight, peaks = max(failing, key=lambda sample: len(sample[1]))
    weight, extents = weight / (weight.sum() or 1), [dict[int, Range]() for _ in traces]
    for index, band in enumerate(cut.bands):
        if weight @ (over := peaks[index] >= 0) >= _LEAST_INVOLVED:
            own = band.harmonics.trace if isinstance(band, HarmonicBand) else band.trace
            extent = _extent(
                band, x, space.features(points[over]), peaks[index, over], weight[over]
            )
            extents[[trace is own for trace in traces].index(True)][index] = extent

    def of(extent: Range, members: list[int]) -> Trouble:
        over = (peaks[members] >= 0).any(axis=0)
        ranked = drivers(space, points, weight * over)[:_MOST_DRIVERS]
        return Trouble(
            band=extent,
            share=min(float(weight @ np.isin(peaks.argmax(axis=0), members)), 1.0),
            involved=min(float(weight @ over), 1.0),
            drivers=tuple(one["input"] for one in ranked if one["share"] >= _LEAST_SHARE),
        )

    found = [[of(*each) for each in _gathered(own, cut.by_harmonic)] for own in extents]
    return [sorted(bands, key=lambda each: -each.share) for bands in found]
