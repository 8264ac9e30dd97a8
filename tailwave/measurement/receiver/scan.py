"""A scan of a waveform: which part of it counts, where to tune, and what the detectors read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tailwave.campaign.receiver import Receiver
from tailwave.campaign.schema import validate
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz, seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver import timing
from tailwave.measurement.receiver.bands import ReceiverBand, bands
from tailwave.measurement.receiver.detectors import detect, vertex
from tailwave.measurement.receiver.envelopes import REACH, Tuner
from tailwave.measurement.receiver.waveform import Waveform

_BAND_B = (150e3, 30e6)
_EDGE = 5.5  # standard deviations of the filter's response, in which an end of the record is felt
_LONG = 30  # of those make a record whose envelopes can be judged
_PROBES = 24  # frequencies across the band whose envelopes tell the start-up and the period
_SCALLOP = 0.003  # nepers: a maximum that lies higher between two frequencies is tuned to
_MOST_TUNED = 2_000_000
_MOST_HELD = 2**27  # samples of envelopes whose groups are held at once


@dataclass(frozen=True)
class ReceiverReading:
    """What each detector reads at each `frequency`, in Hz: linear, in the signal's unit, and so
    that a sine reads its rms value. The quasi-peak is NaN above 1 GHz.

    `found` says what was made of the record, and `provisos` what may be wrong with that.
    """

    frequency: Array
    peak: Array
    quasi_peak: Array
    average: Array
    found: tuple[str, ...]
    provisos: tuple[str, ...]


@dataclass(frozen=True)
class _Dwell:
    """The columns `kept` of the envelopes of a `tuner`, which repeat after an `idle` time."""

    tuner: Tuner
    found: str
    doubt: str | None = None
    kept: slice | None = None
    idle: float = 0.0

    def read(self, tuned: Array) -> Array:
        tuner, found = self.tuner, [np.empty((3, 0))]
        for part in filter(len, np.array_split(tuned, 1 + len(tuned) * tuner.size // _MOST_HELD)):
            chunks = (chunk[:, self.kept or slice(None)] for chunk in tuner.envelopes(part))
            found.append(detect(chunks, tuner.period / tuner.size, self.idle, tuner.band.constants))
        return np.hstack(found)


def _probed(tuner: Tuner) -> Array:
    """The envelopes (c, size) at the strongest line of each part of the band."""
    band = tuner.band
    ends = tuner.first_lines(
        np.array([band.low - band.width, band.high + (2 * REACH + 1) * band.width])
    )
    lines, first = tuner.lines(ends[0], ends[1] + 2), int(ends[0])
    edges = np.geomspace(band.low, band.high, _PROBES + 1) * tuner.period - first
    parts = [(int(a), int(b) + 1) for a, b in pairwise(edges)]
    strongest = np.unique([first + a + np.abs(lines[a:b]).argmax() for a, b in parts])
    return np.vstack([*tuner.envelopes(strongest / tuner.period)])


def _folded(waveform: Waveform, band: ReceiverBand, found: timing.Timing) -> _Dwell:
    """Whole periods, with some of the record left over to fade between its ends."""
    assert found.period
    waveform = waveform.after(min(found.start, waveform.time[-1] - 1.5 * found.period))
    period = max(math.floor(waveform.length / found.period - 0.25), 1) * found.period
    return _Dwell(Tuner(waveform.repeated(period), period, band), found.found, found.doubt)


def _as_given(waveform: Waveform, band: ReceiverBand, period: float, free: bool) -> _Dwell:
    said = f"The record recurs every {seconds(period, 5)}"
    if free and waveform.length > 1.001 * period:
        found = timing.by_waveform(waveform, free, period) if waveform.length > 2 * period else None
        start = found.start if found else waveform.time[-1] - period
        return _folded(
            waveform, band, timing.Timing(start, period, f"{said}, from {seconds(start)} on.")
        )
    padded = waveform.length + 4 * _EDGE * band.sigma
    whole = min(max(math.floor(waveform.length / period + 1e-6), 1) * period, padded)
    tuner = Tuner(waveform.repeated(whole), whole, band)
    return _Dwell(tuner, f"{said}.", idle=max(period - whole, 0))


def _dwell(waveform: Waveform, band: ReceiverBand, free: bool) -> _Dwell:
    """Of a signal that goes on as it is."""
    edge, begins, levels = _EDGE * band.sigma, waveform.time[0], None
    if waveform.length >= _LONG * band.sigma:
        tuner = Tuner(*waveform.padded(), band)
        step = tuner.period / tuner.size
        first, stop = math.ceil(edge / step), math.floor((waveform.length - edge) / step)
        levels = _probed(tuner)[:, first:stop]
        given = levels, begins + first * step, step, begins, free
    found = None if levels is None else timing.by_envelopes(*given)
    if found is None:
        if found := timing.by_waveform(waveform, free):
            return _folded(waveform, band, found)
        if levels is None:
            raise InputError(
                f"the record is too short: its {seconds(waveform.length)} hold no period that "
                f"repeats. Record two periods after the start-up, or {seconds(_LONG * band.sigma)} "
                f"for a bandwidth of {hertz(band.width)}. If it is one period or one burst of "
                "many, give their period."
            )
        found = timing.without_period(*given)
    first = max(first, math.floor((found.start - begins) / step))
    if found.period:
        cycles = max(math.floor((stop - first) * step / found.period), 1)
        first = max(stop - round(cycles * found.period / step), 0)
    return _Dwell(tuner, found.found, found.doubt, slice(first, stop))


def _scanned(dwell: _Dwell, band: ReceiverBand, also: Array) -> tuple[Array, Array]:
    """In steps of half a bandwidth, as a lab scans, and then on each maximum between two steps."""
    if (count := math.ceil(2 * (band.high - band.low) / band.width)) > _MOST_TUNED:
        raise InputError(f"the band holds {count:,} steps of half a bandwidth. Narrow it.")
    step = (band.high - band.low) / count
    grid = band.low + step * np.arange(-1, count + 2)
    levels = dwell.read(grid)
    before, here, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    offset, rise = vertex(before, here, after)
    # Under the filter's cut-off there is only rounding.
    tops = (here >= before) & (here > after) & (rise > _SCALLOP) & (here > 1e-9 * np.nanmax(levels))
    # Detectors that peak at nearly the same frequency share it.
    tuned = (grid[1:-1] + step * offset)[tops]
    tuned = tuned[np.unique(np.round(tuned / step * 16), return_index=True)[1]]
    tuned = np.unique(np.append(tuned, also))
    tuned = tuned[(band.low < tuned) & (tuned < band.high)]
    grid[-2] = band.high
    return np.append(grid[1:-1], tuned), np.hstack([here, dwell.read(tuned)])


def scan(waveform: Waveform, receiver: Receiver, also: Sequence[float] = ()) -> ReceiverReading:
    """A scan of a band tunes to `also` too, such as a line's breakpoints."""
    given = np.unique(receiver.frequencies or ())
    low, high = (given[0], given[-1]) if len(given) else receiver.band or _BAND_B
    if (start := receiver.start) is not None:
        if start >= waveform.time[-1]:
            ends = seconds(waveform.time[-1])
            raise InputError(f"start is {seconds(start)}, and the record ends at {ends}.")
        waveform = waveform.after(start)
    doubts, found, parts = waveform.doubts_up_to(high), [], []
    for band in bands(receiver, low, high):
        own = given[(given >= band.low) & ((given < band.high) | (band.high == high))]
        if len(given) and not len(own):
            continue
        if receiver.period:
            dwell = _as_given(waveform, band, receiver.period, start is None)
        else:
            dwell = _dwell(waveform, band, start is None)
        parts.append(
            (own, dwell.read(own)) if len(given) else _scanned(dwell, band, np.array(also))
        )
        found.append(dwell.found)
        doubts += [dwell.doubt] if dwell.doubt else []
    frequency, levels = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    # Where two bands meet, the higher reading holds.
    order = np.lexsort((-levels[0], frequency))
    order = order[np.unique(frequency[order], return_index=True)[1]]
    if len(given):
        order = order[np.searchsorted(given, receiver.frequencies or ())]
    peak, quasi_peak, average = levels[:, order]
    said = tuple(dict.fromkeys(found)), tuple(dict.fromkeys(doubts))
    return ReceiverReading(frequency[order], peak, quasi_peak, average, *said)


def receive(time: Any, values: Any, **keys: Any) -> ReceiverReading:
    """What an EMI receiver reads of a signal: its peak, quasi-peak and CISPR average.

    `time` is in seconds, and its steps may be uneven: a trapezoid's corners are enough. `keys` are
    those of `[receiver]`: `standard`, `bandwidth`, `start`, `period`, and `band` or `frequencies`.
    By default it scans 150 kHz to 30 MHz, and finds the start-up and the period.

    >>> reading = receive([0, 1e-8, 5e-7, 5.1e-7], [0, 1, 1, 0], period=1e-6, frequencies=[1e6])
    >>> round(float(reading.quasi_peak[0]), 2)
    0.45
    """
    plain = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in keys.items()
    }
    return scan(Waveform.of(time, values), validate(Receiver, plain, ""))
