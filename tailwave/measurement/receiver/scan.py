"""A scan of a waveform: where to tune, and what the detectors read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.campaign.receiver import Receiver
from tailwave.campaign.schema import validate
from tailwave.core.arrays import Array
from tailwave.core.numbers import seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver.bands import ReceiverBand, bands
from tailwave.measurement.receiver.detectors import vertex
from tailwave.measurement.receiver.dwell import Dwell, dwell_on
from tailwave.measurement.receiver.waveform import Waveform

_BAND_B = (150e3, 30e6)
_SCALLOP = 0.003  # nepers: a maximum that lies higher between two frequencies is tuned to
_MOST_TUNED = 2_000_000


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


def _scanned(dwell: Dwell, band: ReceiverBand, also: Array) -> tuple[Array, Array]:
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
        dwell = dwell_on(waveform, band, receiver, own)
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
