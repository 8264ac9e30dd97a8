"""What the receiver dwells on in one band: which part of the record, and how that goes on."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tailwave.campaign.receiver import Receiver
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz, seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver import timing
from tailwave.measurement.receiver.bands import ReceiverBand
from tailwave.measurement.receiver.detectors import detect, vertex
from tailwave.measurement.receiver.envelopes import REACH, Tuner
from tailwave.measurement.receiver.waveform import Waveform

_EDGE = 5.5  # standard deviations of the filter's response, in which an end of the record is felt
_LONG = 30  # of those make a record whose envelopes can be judged
_PROBES = 24  # frequencies across the band whose envelopes tell the start-up and the period
_MOST_PROBED = 2**22  # lines
_FADE = 0.25  # of a short record: so slow a fade keeps a drift out of the band
_RESOLVED = 10  # periods, in which a filter as short as they are tells the harmonics apart
_SINE_RISE = 0.05  # nepers: that of a sine midway between steps of a quarter bandwidth
_MOST_HELD = 2**27  # samples of envelopes whose groups are held at once


@dataclass(frozen=True)
class _Envelopes:
    """The columns `kept` of the envelopes of a `tuner`, which repeat after an `idle` time."""

    tuner: Tuner
    found: str
    doubt: str | None = None
    kept: slice | Array = field(default_factory=lambda: slice(None))
    idle: float = 0.0

    def read(self, tuned: Array) -> Array:
        tuner, found = self.tuner, [np.empty((3, 0))]
        for part in filter(len, np.array_split(tuned, 1 + len(tuned) * tuner.size // _MOST_HELD)):
            chunks = (chunk[:, self.kept] for chunk in tuner.envelopes(part))
            found.append(detect(chunks, tuner.period / tuner.size, self.idle, tuner.band.constants))
        return np.hstack(found)


@dataclass(frozen=True)
class _Sines:
    """Steady ones, of these rms `levels` at rising `frequency`, which every detector reads
    alike."""

    band: ReceiverBand
    frequency: Array
    levels: Array
    found: str
    doubt: str | None

    def read(self, tuned: Array) -> Array:
        # They lie further apart than the filter is wide, so only the two beside it count.
        beside = np.searchsorted(self.frequency, tuned) + np.array([[0], [1]])
        offset = np.r_[-np.inf, self.frequency, np.inf][beside] - tuned
        read = (np.pad(self.levels, 1)[beside] * 2 ** -((2 * offset / self.band.width) ** 2)).sum(0)
        return np.array([read, read * (self.band.constants.diode > 0 or np.nan), read])


Dwell = _Envelopes | _Sines
"""It reads (3, k), peak, quasi-peak and average, at k rising frequencies."""


def _probed(tuner: Tuner, tuned: Array) -> Array:
    """The envelopes (c, size) at the strongest line of each part of the band, or if that is too
    wide, at some of the frequencies that will be `tuned` to."""
    band = tuner.band
    if len(tuned) and (band.high - band.low) * tuner.period > _MOST_PROBED:
        return np.vstack([*tuner.envelopes(tuned[:: len(tuned) // _PROBES + 1])])
    # With room for the filter, and for a scan's step beyond each end.
    room = (REACH + 1) * band.width * tuner.period + 2
    edges = np.sort(np.geomspace(band.low, band.high, _PROBES + 1) * tuner.period).astype(int)
    first = int(edges[0] - room)
    lines = np.abs(tuner.lines(first, int(edges[-1] + room)))
    strongest = np.unique(
        [a + lines[a - first : b - first + 1].argmax() for a, b in pairwise(edges)]
    )
    return np.vstack([*tuner.envelopes(strongest / tuner.period)])


def _sines(waveform: Waveform, band: ReceiverBand, found: timing.Timing) -> _Sines:
    """The lines of a record that is shorter than the filter's response, but holds many periods.

    A wider filter resolves them, whatever their exact period, and finds those of another one too.
    """
    width = band.width * 2 * _EDGE * band.sigma / waveform.length
    wide = replace(
        band, low=max(band.low - width, REACH * width), high=band.high + width, width=width
    )
    tuner = Tuner(*waveform.padded(), wide)
    middle = round(waveform.length / 2 / tuner.period * tuner.size)
    step = width / 4
    grid = np.arange(wide.low, max(wide.high, wide.low) + 2 * step, step)
    levels = np.concatenate([chunk[:, middle] for chunk in tuner.envelopes(grid)]).astype(float)
    tops = 1 + np.flatnonzero((levels[1:-1] >= levels[:-2]) & (levels[1:-1] > levels[2:]))
    offset, rise = vertex(levels[tops - 1], levels[tops], levels[tops + 1])
    lines = grid[tops] + step * offset, levels[tops] * np.exp(np.minimum(rise, _SINE_RISE))
    return _Sines(band, *lines, found.found, found.doubt)


def _folded(waveform: Waveform, band: ReceiverBand, found: timing.Timing) -> _Envelopes:
    """Whole periods, with some of the record left over to fade between its ends."""
    assert found.period
    waveform = waveform.after(min(found.start, waveform.time[-1] - 1.5 * found.period))
    period = max(math.floor((1 - _FADE) * waveform.length / found.period), 1) * found.period
    return _Envelopes(Tuner(waveform.repeated(period), period, band), found.found, found.doubt)


def _as_given(waveform: Waveform, band: ReceiverBand, period: float, free: bool) -> _Envelopes:
    said = f"The record recurs every {seconds(period, 5)}"
    if free and waveform.length > 1.001 * period:
        found = (
            timing.by_waveform(waveform, band.low, free, period)
            if waveform.length > 2 * period
            else None
        )
        start = found.start if found else waveform.time[-1] - period
        return _folded(
            waveform, band, timing.Timing(start, period, f"{said}, from {seconds(start)} on.")
        )
    padded = waveform.length + 4 * _EDGE * band.sigma
    whole = min(max(math.floor(waveform.length / period + 1e-6), 1) * period, padded)
    tuner = Tuner(waveform.repeated(whole), whole, band)
    # The pause goes into the middle of the padding, where the filter is at rest.
    shift = round(2 * _EDGE * band.sigma / whole * tuner.size) * (period > whole)
    order = np.roll(np.arange(tuner.size), shift) if shift else slice(None)
    return _Envelopes(tuner, f"{said}.", None, order, max(period - whole, 0))


def _as_it_is(waveform: Waveform, band: ReceiverBand, free: bool, tuned: Array) -> Dwell:
    """Of a signal that goes on as it is."""
    edge, begins, found = _EDGE * band.sigma, waveform.time[0], None
    tuner = Tuner(*waveform.padded(), band)
    step = tuner.period / tuner.size
    first, stop = math.ceil(edge / step), math.floor((waveform.length - edge) / step)
    if long := waveform.length >= _LONG * band.sigma:
        given = _probed(tuner, tuned)[:, first:stop], begins + first * step, step, begins, free
        found = timing.by_envelopes(*given)
    if found is None and (found := timing.by_waveform(waveform, band.low, free)):
        settled, period = waveform.after(found.start), found.period or 0.0
        if settled.length < 2 * (edge + step) + period:
            resolved = settled.length >= _RESOLVED * period
            return _sines(settled, band, found) if resolved else _folded(waveform, band, found)
        found = replace(found, start=found.start + edge)
    if found is None and not long:
        raise InputError(
            f"the record is too short: its {seconds(waveform.length)} hold no period that repeats. "
            f"Record two periods after the start-up, or {seconds(_LONG * band.sigma)} for a "
            f"bandwidth of {hertz(band.width)}. If it is one period or one burst of many, give "
            "their period."
        )
    found = found or timing.without_period(*given)
    first = max(first, math.floor((found.start - begins) / step))
    if found.period:
        cycles = max(math.floor((stop - first) * step / found.period), 1)
        first = max(stop - max(round(cycles * found.period / step), 1), 0)
    return _Envelopes(tuner, found.found, found.doubt, slice(first, stop))


def dwell_on(waveform: Waveform, band: ReceiverBand, receiver: Receiver, tuned: Array) -> Dwell:
    """`tuned` has the frequencies that are asked for, unless the whole band is."""
    free = receiver.start is None
    if period := receiver.period or (not np.ptp(waveform.values) and waveform.length):
        return _as_given(waveform, band, period, free)
    return _as_it_is(waveform, band, free, tuned)
