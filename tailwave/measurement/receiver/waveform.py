"""A signal over time, and the Fourier series of a part of it that is made to repeat."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz, seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver.fourier import fourier_sum

Series = Callable[[int, int], Array]
"""So many Fourier coefficients, from this order on."""

MOST_SAMPLES = 100_000_000
_EVEN = 0.1  # of a step: an instrument prints its times rounded
_FEW_LEVELS = 4  # a trapezoid's or a triangle's corners, which may happen to be evenly spaced
_SAMPLED = 100_000  # points that tell the kind of a record
_DROOP = 0.186  # frequency times step at which straight lines between samples read 1 dB low
_STEEP = 1e-4  # of a cycle: a shorter step is a jump, since its slope would drown the others
_FADE_PIECES = 256


@dataclass(frozen=True)
class Waveform:
    """`values` (n,) at rising `time` (n,), joined by straight lines.

    `step` is that of even samples. They are `smooth` if nearly each is a bend, as an oscilloscope's
    are: then they stand for the signal under half their rate, which straight lines would read low.
    """

    time: Array
    values: Array
    step: float | None = None
    smooth: bool = False

    @classmethod
    def of(cls, time: Any, values: Any) -> "Waveform":
        t, v = _checked(time, values)
        step = float(t[-1] - t[0]) / (len(t) - 1)
        if np.abs(t - np.linspace(t[0], t[-1], len(t))).max() > _EVEN * step:
            return cls(t, v)
        bends = np.abs(np.diff(v, 2)) > 1e-9 * np.ptp(v)
        if bends.all() and len(np.unique(v[:_SAMPLED])) <= _FEW_LEVELS:
            return cls(t, v)
        # A burst is a long run of bends, and a digitised signal bends at most samples.
        runs = np.count_nonzero(bends[:-3] & bends[1:-2] & bends[2:-1] & bends[3:])
        return cls(t, v, step, bool(2 * runs > bends.sum() or bends.mean() > 0.5))

    @property
    def length(self) -> float:
        return float(self.time[-1] - self.time[0])

    def after(self, start: float) -> "Waveform":
        if start <= self.time[0]:
            return self
        if self.step:
            first = min(
                int(np.searchsorted(self.time, start - 1e-6 * self.step)), len(self.time) - 2
            )
            return replace(self, time=self.time[first:], values=self.values[first:])
        later = self.time > start
        value = np.interp(start, self.time, self.values)
        return Waveform(np.append(start, self.time[later]), np.append(value, self.values[later]))

    @cached_property
    def resolution(self) -> float:
        """The step at which it shows its sharpest bends; 0 if it gives its corners alone."""
        if self.step:
            return self.step
        steps = np.diff(t := np.unique(self.time[-_SAMPLED:]))
        shorter, longer = np.minimum(steps[:-1], steps[1:]), np.maximum(steps[:-1], steps[1:])
        # A simulator changes its step by a factor of two at a time, and mostly not at all.
        few = len(np.unique(self.values[-_SAMPLED:])) <= _FEW_LEVELS
        if few or not len(shorter) or np.mean(longer < 2.01 * shorter) < 0.75:
            return 0.0
        bends = np.diff(np.diff(np.interp(t, self.time, self.values)) / steps) ** 2
        order = np.argsort(shorter)
        return float(shorter[order][np.searchsorted(np.cumsum(bends[order]), bends.sum() / 2)])

    def doubts_up_to(self, frequency: float) -> list[str]:
        """Refuses a record that cannot show this `frequency`, and doubts one that barely does."""
        turn = self.resolution * frequency
        cure = f"Use a step of at most {seconds(_DROOP / frequency)}, or a lower band."
        if turn > 0.5 * (1 + 1e-6):
            raise InputError(
                f"the record is too coarse for {hertz(frequency)}: its step of "
                f"{seconds(self.resolution)} shows nothing above "
                f"{hertz(0.5 / self.resolution, 3)}. {cure}"
            )
        coarse = bool(turn > _DROOP) and not self.smooth
        return [f"The record's steps may read over 1 dB low at {hertz(frequency)}. {cure}"] * coarse

    def repeated(self, period: float) -> Series:
        """From its start. If it is shorter than the `period`, it holds its last value. If longer,
        what is left over fades into its beginning, so that no step arises there."""
        t, v = self.time - self.time[0], self.values
        fade = min(self.length - period, period)
        if self.step:
            t = np.arange(len(t)) * self.step
        if fade > (2 * self.step if self.step else 1e-9 * period):
            if not self.step:
                pieces = np.linspace(0, fade, _FADE_PIECES)
                added = np.concatenate(
                    [pieces, period + pieces, t[t < fade] + period, t[t > period] - period]
                )
                places = np.searchsorted(t, added := np.sort(added[added < t[-1]]))
                t, v = np.insert(t, places, added), np.insert(v, places, np.interp(added, t, v))
            rise = np.sin(np.pi / 2 * np.clip(np.minimum(t, period + fade - t) / fade, 0, 1)) ** 2
            v = (v - v.mean()) * rise
        elif self.step and self.length > period - 1.5 * self.step:
            v = v[t < period - self.step / 2] - v[-1]
        else:
            v = v - v[-1]
            if self.step and not self.smooth and v[0]:  # It jumps back to its first value.
                return _of_polyline(t, v, period)
        if self.step:
            return _of_samples(v, self.step, period, self.smooth)
        return _of_polyline(t, v, period)

    def padded(self) -> tuple[Series, float]:
        """With a period a little over its length that is quick to transform."""
        if not self.step:
            return self.repeated(self.length), self.length
        period = fft.next_fast_len(len(self.time), real=True) * self.step
        return _of_samples(self.values - self.values[-1], self.step, period, self.smooth), period


def _checked(time: Any, values: Any) -> tuple[Array, Array]:
    if np.iscomplexobj(values):
        raise InputError("a signal over time is real, and this one is complex. Give its real part.")
    try:
        t, v = np.asarray(time, dtype=float), np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the times and the values must be numbers.") from None
    if t.ndim != 1 or t.shape != v.shape or not 2 <= len(t) <= MOST_SAMPLES:
        raise InputError(
            f"a record needs one value for each of 2 to {MOST_SAMPLES:,} times, and has the shapes "
            f"{t.shape} and {v.shape}."
        )
    if not (finite := np.isfinite(t) & np.isfinite(v)).all():
        raise InputError(f"sample {finite.argmin() + 1:,} of the record is no number. Mend it.")
    if (back := t[1:] < t[:-1]).any() or t[0] == t[-1]:
        raise InputError(
            f"the record's time does not rise at sample {back.argmax() + 2:,}. Give one run alone."
        )
    return t, v


def _of_samples(values: Array, step: float, period: float, smooth: bool) -> Series:
    size = round(period / step)
    whole = abs(period / step - size) < 1e-3 and len(values) <= size <= 8 * len(values)
    spectrum = fft.rfft(values, size) if whole else None

    def series(first: int, count: int) -> Array:
        orders = np.arange(first, first + count)
        if spectrum is None:
            sums = fourier_sum(np.arange(len(values)) * (step / period), values, first, count)
        else:
            sums = spectrum[np.minimum(orders, len(spectrum) - 1)]
        turn = orders * (step / period)
        return np.asarray(
            sums * ((turn <= 0.5) * (1 if smooth else np.sinc(turn) ** 2) * (step / period))
        )

    return series


def _of_polyline(time: Array, values: Array, period: float) -> Series:
    """Exact: its second derivative is a pulse at each bend. It is 0 outside its times."""
    t, rise = np.r_[time[0], time, time[-1]], np.diff(np.r_[0, values, 0])

    def series(first: int, count: int) -> Array:
        steps = np.diff(t)
        steep = steps < _STEEP * period / (first + count)
        bends = np.diff(np.r_[0, np.where(steep, 0, rise / np.where(steep, 1, steps)), 0])
        omega = 2j * math.pi / period * np.maximum(np.arange(first, first + count), 1)
        steep &= rise != 0
        jumps = fourier_sum((t[:-1] + steps / 2)[steep] / period, rise[steep], first, count)
        bent = fourier_sum(t[bends != 0] / period, bends[bends != 0], first, count)
        return np.asarray((bent / omega + jumps) / (omega * period))

    return series
