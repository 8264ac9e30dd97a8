"""The bands that decide the stress, each with a model of its largest excess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.sweeps.bands import Band, cut
from tailwave.methods.sweeps.fitted import MOST_SEARCHED, Fitted, best, by_rank, split
from tailwave.methods.sweeps.forms import Form, Peak, curve_forms
from tailwave.methods.sweeps.traces import Trace, evenly

_MOST_BANDS, _MOST_COLUMNS = 10, 48  # a prediction costs in proportion to each
_NEAR = 1.0  # dB: a frequency that comes this near to ruling its band may do so at another point
_DEARER = 1.15  # a curve costs more to predict than a peak, so it must be this much better


def _columns(band: Band, seen: int) -> Array:
    """The frequencies at which the band's largest excess may lie."""
    excess = band.excess(band.trace.levels[:seen, band.columns], band.columns)
    near = (excess >= excess.max(axis=1, keepdims=True) - _NEAR).any(axis=0)
    near = np.flatnonzero(np.convolve(near, np.ones(5))[2:-2])
    ruling = np.unique(excess.argmax(axis=1))
    ruling = ruling[evenly(len(ruling), _MOST_COLUMNS)]
    others = np.setdiff1d(near, ruling)
    return band.start + np.union1d(ruling, others[evenly(len(others), _MOST_COLUMNS - len(ruling))])


def band_forms(band: Band, seen: int) -> list[Form]:
    return [Peak(band, band.columns[:1]), *curve_forms(band, _columns(band, seen))]


def ruling_bands(traces: Sequence[Trace], seen: int) -> list[Band]:
    """Those that have ruled one of the first `seen` solves, or could within their spread."""
    bands = [
        band
        for trace in traces
        for sign, limit in trace.sides
        for band in cut(trace, sign, limit, seen, _MOST_BANDS)
    ]
    peaks = np.array([band.peaks[:seen] for band in bands])
    stress = peaks.max(axis=0)
    ruled = np.bincount(peaks.argmax(axis=0), minlength=len(bands))
    reach = 2 * peaks.max(axis=1) - np.median(peaks, axis=1) - np.median(stress)
    ranked = [i for i in np.lexsort((-reach, -ruled)) if ruled[i] or reach[i] > 0]
    return [bands[i] for i in sorted(ranked[:_MOST_BANDS])]


@dataclass(frozen=True)
class BandModel:
    """The largest excess in one band. Its standard error is `scale` times that of its kriging."""

    fitted: Fitted
    scale: float = 1.0

    @property
    def band(self) -> Band:
        return self.fitted.form.band

    def _largest(self, levels: Array) -> Array:
        return np.asarray(self.band.excess(levels, self.fitted.form.columns).max(axis=1))

    @cached_property
    def solved(self) -> Array:
        """What it is to predict, at each solve. Only a peak is followed out of its band."""
        band = self.band
        if isinstance(self.fitted.form, Peak):
            return band.peaks
        return np.asarray(band.excess(band.trace.levels[:, band.columns], band.columns).max(axis=1))

    def mean(self, x: Array) -> Array:
        return self.fitted.levels(x, self._largest)

    def std(self, x: Array) -> Array:
        return np.asarray(self.scale * np.sqrt(self.fitted.krigings[0].variance(x)))

    @cached_property
    def held_out(self) -> tuple[Array, Array]:
        variance = self.fitted.krigings[0].left_out[1]
        return self._largest(self.fitted.left_out), self.scale * np.sqrt(variance)

    @property
    def errors(self) -> Array:
        return np.asarray(self.held_out[0] - self.solved)


def rms(errors: Array, weight: Array) -> float:
    return float(np.sqrt(weight @ errors**2 / weight.sum()))


def band_error(fitted: Fitted) -> float:
    model = BandModel(fitted)
    return rms(model.errors, split(len(fitted.x))[1] * by_rank(model.solved))


def choose(forms: list[Form], x: Array) -> Fitted:
    peak, curve = best(forms[:1], x, band_error), best(forms[1:], x, band_error)
    return curve if _DEARER * band_error(curve) < band_error(peak) else peak


def settled(chosen: Fitted) -> BandModel:
    """Searched on all the solves, with the scale of the errors from before that."""
    size, honest = len(chosen.x), BandModel(chosen)
    model = BandModel(chosen.searched(evenly(size, MOST_SEARCHED)))
    weight = split(size)[1] ** 2 * by_rank(honest.solved)
    return replace(model, scale=rms(honest.errors / model.held_out[1], weight))


