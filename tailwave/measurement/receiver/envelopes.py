"""What leaves the receiver's filter: the envelope over time, at each tuned frequency.

The filter weights the lines of a Fourier series around the tuned frequency, and a short inverse
transform gives the envelope. That equals the short-time transform with a Gaussian window of Krug
and Russer (IEEE Trans. EMC 47, 2005), with fewer operations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz, seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver.bands import ReceiverBand
from tailwave.measurement.receiver.waveform import Series

REACH = 2.0
"""Bandwidths to either side at which the filter is cut off, 96 dB down. It sets the envelope's
rate too: 1.5 samples to a standard deviation of the response to a pulse."""
_LEAST_SIZE = 16  # samples of a period, which follow the beat of two or three lines
_CHUNK = 2**16  # samples of envelopes at a time, which stay in the processor's cache
_APART = 2**16  # lines between two tuned frequencies, from which each gets a transform of its own
_MOST_LINES = 40_000_000


@dataclass
class Tuner:
    """Tunes to the `series` of a signal with this `period`, in one `band`."""

    series: Series
    period: float
    band: ReceiverBand
    _held: list[tuple[int, Array]] = field(default_factory=list)

    @property
    def _count(self) -> int:
        return math.ceil(2 * REACH * self.band.width * self.period) + 1

    @property
    def size(self) -> int:
        """The samples of one envelope."""
        return int(fft.next_fast_len(max(self._count, _LEAST_SIZE), real=True))

    def lines(self, first: int, stop: int) -> Array:
        """The rms value of each harmonic from `first` to before `stop`."""
        for start, held in self._held:
            if start <= first and stop <= start + len(held):
                return held[first - start : stop - start]
        if stop - first > _MOST_LINES:
            raise InputError(
                f"{seconds(self.period)} of signal from {hertz(self.band.low)} to "
                f"{hertz(self.band.high)} is too much to read at once. Narrow the band, set a "
                "later start, or give one burst with its period."
            )
        held, least = np.zeros(stop - first, np.complex64), max(first, 1)
        if stop > least:
            held[least - first :] = math.sqrt(2) * self.series(least, stop - least)
        self._held.append((first, held))
        return held

    def first_lines(self, tuned: Array) -> Array:
        return np.asarray(np.ceil((tuned - REACH * self.band.width) * self.period), np.int64)

    def envelopes(self, tuned: Array) -> Iterator[Array]:
        """In chunks (k, size), for the rising frequencies `tuned`. A sine gives its rms value."""
        count, size, firsts = self._count, self.size, self.first_lines(tuned)
        scale = 2 * math.sqrt(math.log(2)) / (self.band.width * self.period)
        along = (np.arange(count) * scale).astype(np.float32)
        offsets = ((firsts - tuned * self.period) * scale).astype(np.float32)
        for run in np.split(
            np.arange(len(tuned)), np.flatnonzero(np.diff(firsts) > _APART + count) + 1
        ):
            first = firsts[run[0]]
            windows = sliding_window_view(self.lines(first, firsts[run[-1]] + count), count)
            for rows in np.array_split(run, min(math.ceil(len(run) * size / _CHUNK), len(run))):
                weight = np.minimum(np.square(along + offsets[rows, None]), 40)
                filtered = windows[firsts[rows] - first]
                filtered *= np.exp(np.negative(weight, out=weight), out=weight)
                yield np.abs(fft.ifft(filtered, size, norm="forward", overwrite_x=True))
