"""Peak, quasi-peak and CISPR average of an envelope that repeats for ever.

The quasi-peak is a diode on the carrier (CISPR 16-1-1, annex). With the envelope A, the voltage U
and cos θ = U/A, dU/dt = A·(sin θ − θ·cos θ)/(π·diode) − U/discharge. An RC on the envelope would
read slow pulses up to 3.8 dB low. Both it and the average are the largest deflection of a meter
with two equal poles.
"""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from tailwave.core.arrays import Array
from tailwave.measurement.receiver.bands import TimeConstants

_BLOCKS = 30  # in the meter's time constant: within so short a block, the order of levels is moot
_GROWTH = 1.45  # of the groups into which a block's levels are sorted, from the highest down
_AT_REST = 8  # time constants after which the meter has passed its largest deflection
_MOST_RISE = 0.06  # nepers: that of a pulse which falls midway between two samples
_PASSES, _CONVERGED = 30, 2e-3


def _peaks(envelopes: Array) -> Array:
    """The largest of each row, by a parabola through its logarithm: exact for a pulse."""
    rows, top = np.arange(len(envelopes)), envelopes.argmax(axis=1)
    before, highest, after = (envelopes[rows, (top + k) % envelopes.shape[1]] for k in (-1, 0, 1))
    return np.asarray(highest * np.exp(np.minimum(vertex(before, highest, after)[1], _MOST_RISE)))


def vertex(before: Array, highest: Array, after: Array) -> tuple[Array, Array]:
    """Of a parabola through the logarithms of three levels: its offset, and its rise in nepers."""
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = np.log(before / highest), np.log(after / highest)
        offset = np.nan_to_num((a - b) / (2 * (a + b)))
        return offset, np.nan_to_num(offset * (b - a) / 4, posinf=0, neginf=0)


def _groups(size: int) -> Array:
    """Where each group of `size` sorted samples begins."""
    counted = np.unique(np.ceil(_GROWTH ** np.arange(math.log(size, _GROWTH))).astype(int))
    return np.unique(np.append(size - counted[counted < size], 0))


def _charged(u: Array, a: Array, time: float, constants: TimeConstants) -> tuple[Array, Array]:
    """U after this `time` under the envelope `a`, and its derivative in `u`: an exponential Euler
    step, which is stable however long it is."""
    ratio = np.minimum(u / a, 1)
    theta = np.arccos(ratio)
    rate = theta / (math.pi * constants.diode) + 1 / constants.discharge
    target = a * np.sqrt(1 - ratio * ratio) / (math.pi * constants.diode * rate)
    kept = np.exp(-time * rate)
    return target + (u - target) * kept, kept


@cache
def _steady(constants: TimeConstants) -> float:
    """U/A under a sine."""
    u = np.zeros(1)
    for _ in range(_PASSES):
        u = _charged(u, np.ones(1), math.inf, constants)[0]
    return float(u[0])


def _quasi_peak(
    levels: Array, times: Array, idle: float, constants: TimeConstants
) -> tuple[Array, Array]:
    """U's mean in each block (b, k) and its last value (k,), once it repeats (by Newton's method).

    Each block has groups of `levels` (b, g, k) that last for `times` (b, g).
    """
    top = levels.max(axis=(0, 1)) + np.float32(1e-30)
    # A period of microseconds moves U by less than single precision holds. It is as constant over
    # a longer one.
    stretch = max(constants.meter / _BLOCKS / (times.sum() + idle), 1)
    levels, times = np.maximum(levels / top, 1e-12), times * stretch
    rested = math.exp(-stretch * idle / constants.discharge)
    start, means = np.full(len(top), 0.7 * rested, np.float32), np.zeros(levels.shape[::2])
    for _ in range(_PASSES):
        u, slope = start, np.full_like(start, rested)
        for block, (groups, lasting) in enumerate(zip(levels, times.tolist(), strict=True)):
            area = np.zeros_like(u)
            for a, time in zip(groups, lasting, strict=True):
                later, kept = _charged(u, a, time, constants)
                area, u, slope = area + (u + later) * (time / 2), later, slope * kept
            means[block] = area / sum(lasting)
        step = (u * rested - start) / (1 - slope)
        if (np.abs(step) <= _CONVERGED * u).all():
            break
        start = np.clip(start + step, 0, 1)
    return means * top / _steady(constants), u * top / _steady(constants)


def _meter(inputs: Array, times: Array, constant: float) -> Array:
    """Its largest deflection (k,), for `inputs` (b, k) that last for `times` (b,) and repeat."""
    first, second = np.zeros((2, inputs.shape[1]))
    largest, whole = np.zeros(inputs.shape[1]), times.sum() / constant
    for settled in (False, True):
        for level, x in zip(inputs, (times / constant).tolist(), strict=True):
            second = level + (second - level + x * (first - level)) * math.exp(-x)
            first = level + (first - level) * math.exp(-x)
            largest = np.maximum(largest, second) if settled else largest
        first = first / -math.expm1(-whole)
        second = (second + first * whole * math.exp(-whole)) / -math.expm1(-whole)
    return largest


def detect(chunks: Iterable[Array], step: float, idle: float, constants: TimeConstants) -> Array:
    """(3, k): peak, quasi-peak and average of envelopes in `chunks` (·, n), sampled at this `step`.

    Each repeats after an `idle` time in which it is 0.
    """
    longest, peaks, grouped = constants.meter / _BLOCKS, [], []
    for envelopes in chunks:
        size = envelopes.shape[1]
        length = math.ceil(size / math.ceil(size * step / longest))
        blocks, starts = math.ceil(size / length), _groups(length)
        peaks.append(_peaks(envelopes))
        ordered = np.zeros((len(envelopes), blocks, length), np.float32)
        ordered.reshape(len(envelopes), -1)[:, :size] = envelopes
        ordered.sort(axis=2)
        grouped.append(np.add.reduceat(ordered, starts, axis=2))
    # The zeros that fill the last block take no time.
    ends = np.tile(np.append(starts, length), (blocks, 1))
    ends[-1] = np.maximum(ends[-1], blocks * length - size)
    counts, levels = np.diff(ends), np.ascontiguousarray(np.concatenate(grouped).transpose(1, 2, 0))
    rests = np.diff(np.append(np.arange(0, min(idle, _AT_REST * constants.meter), longest), idle))
    times = np.append(counts.sum(axis=1) * step, rests)
    means = levels.sum(axis=1) / counts.sum(axis=1, keepdims=True)
    average = np.vstack([means, np.zeros((len(rests), levels.shape[2]))])
    quasi_peak = np.full(levels.shape[2], np.nan)
    if not math.isnan(constants.diode):
        levels /= np.maximum(counts, 1)[..., None]
        charged, last = _quasi_peak(levels, counts * step, idle, constants)
        left = np.exp(-np.cumsum(np.append(0, rests)) / constants.discharge)
        falling = -np.diff(left) * constants.discharge / rests
        quasi_peak = _meter(np.vstack([charged, np.outer(falling, last)]), times, constants.meter)
    peak, mean = np.concatenate(peaks), _meter(average, times, constants.meter)
    return np.array([peak, np.clip(quasi_peak, mean, peak), np.minimum(mean, peak)])
