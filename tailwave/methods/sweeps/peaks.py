"""The bands that decide the stress, each with a model of its largest excess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.bands import PeakBand, cut
from tailwave.methods.sweeps.fitted import MOST_SEARCHED, Fitted, best, by_rank, split
from tailwave.methods.sweeps.forms import Form, Peak, Pointwise, curve_forms, lowered, raised
from tailwave.methods.sweeps.harmonics import HarmonicBand, Harmonics, by_harmonic
from tailwave.methods.sweeps.traces import Trace, evenly

REACH = 2.0
"""A band within so many of its standard errors of the stress may be the dominant one."""
_POWERS = (0, 1, 2)
_MOST_BANDS, _MOST_COLUMNS = 10, 56  # a prediction costs in proportion to each
_NEAR = 1.0  # dB: a frequency this near to its band's peak may be that peak at another point
_FURTHER = 0.3  # times as many frequencies again are kept on each side of those
_JUMP = 10.0  # dB: a harmonic that leaves a band falls no further than to the next one that rules
_DEARER = 1.15  # a curve costs more to predict than a peak, so it must be this much better


def _columns(band: PeakBand) -> Array:
    """The frequencies at which the band's largest excess may lie."""
    excess = band.excess(band.trace.levels[: band.seen, band.columns], band.columns)
    near = (excess >= excess.max(axis=1, keepdims=True) - _NEAR).any(axis=0)
    # A peak may move further than it has so far.
    near = np.flatnonzero(binary_dilation(near, iterations=2 + round(_FURTHER * near.sum())))
    # The peak of a single solve gets no place by that, or the solve would predict itself.
    tops = np.flatnonzero(np.bincount(excess.argmax(axis=1)) > 1)
    tops = tops[evenly(len(tops), _MOST_COLUMNS)]
    others = np.setdiff1d(near, tops)
    return band.start + np.union1d(tops, others[evenly(len(others), _MOST_COLUMNS - len(tops))])


def _as_solved(band: PeakBand) -> PeakBand:
    return band.solved if isinstance(band, HarmonicBand) else band


def band_forms(band: PeakBand) -> list[Form]:
    peaks = [Peak(_as_solved(band), band.columns[:1], power) for power in _POWERS]
    if isinstance(band, HarmonicBand) and len(band.columns) <= _MOST_COLUMNS:
        return [*peaks, *curve_forms(band, band.columns), Pointwise(band, band.columns, 1)]
    return [*peaks, *curve_forms(band, _columns(band))]


def _contenders(bands: list[PeakBand]) -> list[PeakBand]:
    """Those that were dominant in a solve, or could be within their spread: likeliest first."""
    peaks = np.array([band.peaks[: band.seen] for band in bands])
    solved = np.array([_as_solved(band).peaks[: band.seen] for band in bands])
    dominant = np.bincount(solved.argmax(axis=0), minlength=len(bands))
    reach = 2 * peaks.max(axis=1) - np.median(peaks, axis=1) - np.median(solved.max(axis=0))
    return [bands[i] for i in np.lexsort((-reach, -dominant)) if dominant[i] or reach[i] > 0]


def dominant_bands(sweeps: Sequence[Trace | Harmonics], seen: int) -> list[PeakBand]:
    """The bands that decide the stress, by the first `seen` solves. Too many are made wider."""
    sides = [(each, *side) for each in sweeps if isinstance(each, Trace) for side in each.sides]
    for most in (32, 16, _MOST_BANDS, 3, 1):
        bands = [band for side in sides for band in cut(*side, seen, most)]
        bands += [band for each in sweeps if isinstance(each, Harmonics) for band in each.cut(most)]
        found = _contenders(bands)
        if len(found) <= _MOST_BANDS:
            break
    return found


@dataclass(frozen=True)
class BandModel:
    """The largest excess in one band. Its standard error is `scale` times that of its kriging."""

    fitted: Fitted
    scale: float = 1.0

    @property
    def band(self) -> PeakBand:
        return self.fitted.form.band

    def largest(self, levels: Array) -> Array:
        return np.asarray(self.band.excess(levels, self.fitted.form.columns).max(axis=1))

    @cached_property
    def solved(self) -> Array:
        """What it is to predict, at each solve. Only a peak is followed out of its band."""
        band = self.band
        if isinstance(self.fitted.form, Peak):
            return band.peaks
        return np.asarray(band.excess(band.trace.levels[:, band.columns], band.columns).max(axis=1))

    def mean(self, x: Array) -> Array:
        return self.fitted.levels(x, self.largest)

    def _raised(self, excess: Array) -> Array:
        """To the scale on which its errors are alike."""
        return raised(excess - self.band.typical, self._power)

    @property
    def _power(self) -> int:
        form = self.fitted.form
        return max(form.power * (1 if isinstance(form, Peak) else form.band.sign), 0)

    def upward(self, mean: Array, variance: Array) -> Array:
        """The standard error in dB, by how high the excess may be."""
        reach = self._raised(mean) + REACH * self.scale * np.sqrt(variance)
        return np.asarray(np.abs(lowered(reach, self._power) + self.band.typical - mean) / REACH)

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the standard error, each (k,), at the features `x` (k, d)."""
        mean = self.mean(x)
        return mean, self.upward(mean, self.fitted.krigings[0].variance(x))

    @cached_property
    def left_out(self) -> Array:
        """(n,): the mean at each solve, as the others predict it."""
        return self.largest(self.fitted.left_out)

    @property
    def held_out(self) -> tuple[Array, Array]:
        return self.left_out, self.upward(self.left_out, self.fitted.krigings[0].left_out[1])

    def sizes(self, predicted: Array) -> Array:
        """(n,): the scale that the error of each `predicted` solve calls for."""
        errors = self._raised(predicted) - self._raised(self.solved)
        return np.asarray(errors / np.sqrt(self.fitted.krigings[0].left_out[1]))

    @property
    def weights(self) -> Array:
        """(n,): the solves that are high in this band, or seem so, tell most about it."""
        return by_rank(self.solved + self.left_out)


@dataclass(frozen=True)
class Tuned:
    """The largest excess of the harmonics whose heights a `model` has, at the predicted clock."""

    model: BandModel
    harmonics: Harmonics

    @property
    def fitted(self) -> Fitted:
        return self.model.fitted

    @property
    def scale(self) -> float:
        return self.model.scale

    def _largest(self, heights: Array, clock: Array) -> Array:
        allowed = self.harmonics.allowed(self.fitted.form.columns, clock)
        return np.asarray((heights - allowed).max(axis=1))

    def mean(self, x: Array) -> Array:
        return self._largest(self.fitted.levels(x), self.harmonics.clock.mean(x)[:, 0])

    def _with_error(
        self, heights: Array, variance: Array, clock: Array, clock_variance: Array
    ) -> tuple[Array, Array]:
        """An error of the clock counts by how far it can move the excess."""
        mean, model = self._largest(heights, clock[:, 0]), self.model
        doubt = REACH * self.harmonics.clock_scale * np.sqrt(clock_variance)
        moved = [self._largest(heights, clock[:, 0] + side * doubt) - mean for side in (-1, 1)]
        jump = np.minimum(np.abs(moved).max(axis=0), _JUMP) / REACH
        return mean, np.hypot(model.upward(model.largest(heights), variance), jump)

    def predict(self, x: Array) -> tuple[Array, Array]:
        clock, own = self.harmonics.clock, self.fitted.krigings[0].variance(x)
        return self._with_error(self.fitted.levels(x), own, clock.mean(x), clock.variance(x))

    @property
    def held_out(self) -> tuple[Array, Array]:
        own = self.fitted.left_out, self.fitted.krigings[0].left_out[1]
        return self._with_error(*own, *self.harmonics.clock.left_out)

    @property
    def left_out(self) -> Array:
        return self._largest(self.fitted.left_out, self.harmonics.clock.left_out[0][:, 0])


def tuned(model: BandModel) -> BandModel | Tuned:
    """What predicts the band's excess."""
    band = model.band
    return Tuned(model, band.harmonics) if isinstance(band, HarmonicBand) else model


def rms(errors: Array, weight: Array) -> float:
    return float(np.sqrt(weight @ errors**2 / weight.sum()))


def _error(predicted: Array, solved: Array) -> float:
    """Under the lowest quarter of the solves, all levels are alike."""
    floor = np.quantile(solved, 0.25)
    errors = np.maximum(predicted, floor) - np.maximum(solved, floor)
    return rms(errors, split(len(errors))[1] * by_rank(solved))


def band_error(fitted: Fitted) -> float:
    """In dB, by cross-validation."""
    model = BandModel(fitted)
    return _error(model.left_out, model.solved)


def choose(forms: list[Form], x: Array) -> Fitted:
    """The best of a band's `forms`, for solves at the features `x` (n, d)."""
    peaks, curves = forms[: len(_POWERS)], forms[len(_POWERS) :]
    peak, curve = best(peaks, x, band_error), best(curves, x, band_error)
    if isinstance(band := curve.form.band, HarmonicBand):
        if len(band.columns) == 1:  # Its excess jumps, however well a few solves happen to fit.
            return curve
        # Only the curve knows of a step that no solve has met, so it has the benefit of the doubt.
        error = _error(tuned(BandModel(curve)).left_out, band.solved.peaks)
        return curve if error <= _DEARER * band_error(peak) + 1e-9 else peak
    return curve if _DEARER * band_error(curve) < band_error(peak) else peak


@dataclass(frozen=True)
class Cut:
    """The dominant `bands`, the form that is `chosen` for each with its index among `band_forms`,
    and the `error` in dB of the largest of them on held-out solves."""

    bands: list[PeakBand]
    chosen: list[Fitted]
    indices: list[int]
    error: float
    by_harmonic: bool


def best_cut(
    traces: Sequence[Trace], x: Array, stress: Array, weight: Array, favour: float = 0.0
) -> Cut:
    """By frequency or by harmonic, as the `stress` (n,) of solves with this `weight` (n,) tells.
    The harmonics may err by `favour` dB more."""
    cuts = []
    for harmonic in (True, False) if any(trace.comb for trace in traces) else (False,):
        bands = dominant_bands(by_harmonic(traces, x, len(x)) if harmonic else traces, len(x))
        forms = [band_forms(band) for band in bands]
        chosen = [choose(each, x) for each in forms]
        pairs = zip(forms, chosen, strict=True)
        indices = [[form is own.form for form in each].index(True) for each, own in pairs]
        predicted = np.max([tuned(BandModel(fitted)).left_out for fitted in chosen], axis=0)
        cuts.append(Cut(bands, chosen, indices, rms(predicted - stress, weight), harmonic))
    return min(cuts, key=lambda each: each.error - favour * each.by_harmonic)


def settled(chosen: Fitted) -> BandModel:
    """Searched on all the solves, with the scale of the errors from before that."""
    size, honest = len(chosen.x), BandModel(chosen)
    model = BandModel(chosen.searched(evenly(size, MOST_SEARCHED)))
    weight = split(size)[1] ** 2 * honest.weights
    return replace(model, scale=rms(model.sizes(honest.left_out), weight))
