"""Where a record's start-up ends, and at which period it repeats.

A long record is judged by its envelopes in the receiver's own filter, which repeat even where the
carrier's phase does not. A short one must repeat as a waveform. Periods come from the normalised
difference function of de Cheveigné and Kawahara (J. Acoust. Soc. Am. 111, 2002).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d, uniform_filter1d

from tailwave.core.arrays import Array
from tailwave.core.numbers import seconds
from tailwave.errors import InputError
from tailwave.measurement.receiver.waveform import Waveform

_TAILS = 1, 3 / 4, 1 / 2, 1 / 3, 1 / 5  # of the record: each is tried as its settled part
_LONGEST_LAG = 0.7  # of a tail: the rest must show that it repeats
_STEADY = 0.01  # the change of a level that counts as none: 0.09 dB
_NOISY = 0.05  # its scatter that still does, if it has no trend
_ALIKE = 0.02  # the share of the variance that may differ from one period to the next
_STATIONARY = 0.7  # the quarters of a record agree within 3 dB in all, and 6 dB at a frequency
_STRONG = 0.03  # of the strongest envelope: weaker ones may be noise
_SILENT = 1e-3  # of the start-up: a tail under this may be a pause and not the settled signal
_POINTS, _SMOOTHINGS = 2**16, (3, 30, 300)  # of a waveform; noise calls for the wider ones
_PROVEN = 20  # periods: fewer, after a long start-up, may be the turn of a slow change
_WANDER = 0.003  # of the period: a clock that moves by more is being spread
_MAY_RECUR = (
    "What is left out as its start-up may be a burst that recurs. If it is none, set start. If it "
    "is, give the period or record two of them."
)
_LATE = (
    "The signal repeats only for a while, which may be a part of a slow start-up or spreading. "
    "Record three times as long, or set period."
)
_FEW_PERIODS = "Less than two periods follow its start-up. Record more, or set start and period."


@dataclass(frozen=True)
class Timing:
    """Settled from `start` on. Its `period` is None if it is steady, or has none."""

    start: float
    period: float | None
    found: str
    doubt: str | None = None


def _difference(x: Array) -> Array:
    """Of the rows of `x` (c, n) at each lag: 0 where they repeat, and about 1 where unrelated."""
    size, lags = x.shape[1], int(_LONGEST_LAG * x.shape[1])
    padded = fft.next_fast_len(size + lags, real=True)
    products = fft.irfft((np.abs(fft.rfft(x, padded)) ** 2).sum(axis=0), padded)[:lags]
    energy = np.append(0, np.cumsum((x**2).sum(axis=0)))
    both = energy[size - np.arange(lags)] + energy[-1] - energy[:lags]
    # Two quiet ends are alike, and show nothing.
    return np.where(both > 0.4 * energy[-1], 1 - 2 * products / np.maximum(both, 1e-300), 1.0)


def _lag(x: Array) -> float | None:
    """The shortest at which `x` (c, n) repeats, as it does at each multiple of it."""
    d = _difference(x - x.mean(axis=1, keepdims=True))
    at = 1 + np.flatnonzero((d[1:-1] <= d[:-2]) & (d[1:-1] < d[2:]))
    offset = (d[at - 1] - d[at + 1]) / (2 * ((d[at - 1] - d[at]) + (d[at + 1] - d[at])))
    depth = d[at] - offset * (d[at - 1] - d[at + 1]) / 4
    lags = (at + offset)[(depth < _ALIKE) & (np.maximum.accumulate(d)[at] > 10 * _ALIKE)]
    for first in lags[:64]:
        lag, multiple = first, 1
        while (multiple := 2 * multiple) * lag < len(d) - 2:
            nearest = lags[np.abs(lags - multiple * lag).argmin()]
            if abs(nearest - multiple * lag) > 0.1 * first:
                break
            lag = nearest / multiple
        else:
            return float(lag)
    return None


def _trend(levels: Array) -> float:
    """The largest change of a row's mean from its first half to its second, as a share."""
    early, late = (half.mean(axis=1) for half in np.array_split(levels, 2, axis=1))
    return float(np.max(np.abs(late - early) / np.maximum(np.maximum(early, late), 1e-300)))


def _is_steady(levels: Array) -> bool:
    usual = levels.mean(axis=1, keepdims=True)
    return _trend(levels) < _STEADY / 2 and bool(
        (np.abs(levels - usual) <= 3 * _NOISY * usual).all()
    )


def _settled(levels: Array, tail: int, lag: float | None) -> int:
    """The first column from which the `levels` (c, n) are as in their last `tail` ones."""
    size, columns = levels.shape[1], np.arange(levels.shape[1])
    later = levels[:, -tail // 2 :].mean(axis=1, keepdims=True)
    if lag:
        same = columns + (size - 1 - columns) // lag * lag
        later = np.array([np.interp(same, columns, row) for row in levels])
    apart = np.max(np.abs(levels - later) / levels[:, -tail:].max(axis=1, keepdims=True), axis=0)
    usual = apart[-tail // 2 - math.ceil(lag or 0) :].max()
    off = np.flatnonzero(apart > max(_STEADY, 2 * usual))
    if not len(off):
        return 0
    # What is left of the start-up falls further.
    return int(off[-1] + max(size - off[-1] - (lag or 0), 0) // 3)


def _refuse_a_drift(level: Array, step: float, length: float) -> None:
    """If the `level` (n,) still runs one way in its second half."""
    parts = np.array([part.mean() for part in np.array_split(level[len(level) // 2 :], 6)])
    changes = np.diff(parts) / parts.max()
    if abs(changes.sum()) < _STEADY or not (np.sign(changes) == np.sign(changes[0])).all():
        return
    # As an exponential, if it slows down.
    ratio, needed = (changes[-1] / changes[0]) ** (1 / 4), 3 * length
    if ratio < 0.97:
        left = abs(changes[-1]) * ratio / (1 - ratio)
        needed = 1.5 * (
            length + max(math.log(_STEADY / 2 / left, ratio), 0) * len(level) * step / 12
        )
    decibels = 20 * math.log10(max(parts[-1], 1e-300) / max(parts[0], 1e-300))
    raise InputError(
        f"the record has not settled: its level still moves by {decibels:+.2g} dB over the second "
        f"half of its {seconds(length)}. Record about {seconds(needed)}. If it is one burst of "
        "many, give their period."
    )


def _burst_in(level: Array, column: int) -> str | None:
    """A doubt, if the start-up before this `column` of a steady `level` (n,) may be a burst: it
    rises well above that, and stays for a while at a level that is no lower."""
    settled, early, window = level[column:].mean(), level[:column], max(len(level) // 16, 3)
    if len(early) < window or early.max() < 2 * settled:
        return None
    lowest, highest = minimum_filter1d(early, window), maximum_filter1d(early, window)
    later = np.maximum.accumulate(early[::-1])[::-1]
    flat = (lowest > (1 - _NOISY) * np.maximum(highest, settled)) & (later > 2 * settled)
    return _MAY_RECUR if flat[window // 2 : len(flat) - window // 2].any() else None


def _after(start: float, first: float) -> str:
    return f"The start-up ends at {seconds(start)}" if start > first else "There is no start-up"


def by_envelopes(
    levels: Array, first: float, step: float, begins: float, free: bool
) -> Timing | None:
    """From envelopes (c, n) across the band, sampled at this `step` from the time `first`.

    The record `begins` a little earlier. Only if its start is `free` is a start-up sought. None if
    they neither are steady nor repeat.
    """
    size, late = levels.shape[1], levels[:, levels.shape[1] // 2 :].max(axis=1)
    if not late.max() > _SILENT * levels.max():
        return None
    strong = levels[late > _STRONG * late.max()] / late[late > _STRONG * late.max(), None]
    for tail in (round(share * size) for share in _TAILS[: None if free else 1]):
        lag, part = None, strong[:, -tail:]
        if part.max(axis=1).min() < _STRONG or not (_is_steady(part) or (lag := _lag(part))):
            continue
        column = _settled(strong, tail, lag) if free else 0
        # A start-up lingers longest where the signal itself is weak.
        usual = np.maximum(2 * levels[:, -tail:].max(axis=1), _SILENT * late.max())
        column = max(column, int(free * np.argmin((levels > usual[:, None]).any(axis=0))))
        start, period = first + column * step if column else begins, lag and lag * step
        then = f"repeats every {seconds(period)}" if period else "is steady"
        doubt = _FEW_PERIODS if lag and column and size - column < 2 * lag else None
        doubt = doubt if lag else _burst_in(np.linalg.norm(levels.astype(float), axis=0), column)
        return Timing(start, period, f"{_after(start, begins)}, and the level {then}.", doubt)
    return None


def without_period(levels: Array, first: float, step: float, begins: float, free: bool) -> Timing:
    """Of such envelopes that do not repeat, as those of noise or of a random spreading."""
    size, power = levels.shape[1], np.linalg.norm(levels.astype(float), axis=0)
    late = power[size // 2 :].max()
    if free and late < _SILENT * power.max():
        raise InputError(
            f"the signal dies away within the first half of the record's {seconds(size * step)}. "
            "If it is one burst of many, give their period, or record two of them or more."
        )
    if late > _SILENT * power.max():
        _refuse_a_drift(power, step, first - begins + size * step)
    column = int(free * np.argmin(power > 2 * late))
    start = first + column * step if column else begins
    doubt = (
        "The record does not repeat, and is taken to be typical of the signal though its parts "
        "differ. Record two whole periods of any burst or spreading, or set start and period."
    )
    parts = np.array(
        [part.mean(axis=1) for part in np.array_split(np.vstack([power, levels]), 4, 1)]
    )
    spread = parts.min(axis=0) / np.maximum(parts.max(axis=0), 1e-300)
    strong = spread[1:][parts.max(axis=0)[1:] >= _STRONG * parts[:, 1:].max()]
    alike = not column and spread[0] > _STATIONARY and np.median(strong) > _STATIONARY**2
    found = f"{_after(start, begins)}, and no period shows: the whole record is taken as typical."
    return Timing(start, None, found, None if alike else doubt)


def _averaged(waveform: Waveform) -> Array:
    """Its means over `_POINTS` equal cells, which no narrow pulse escapes."""
    t, v = waveform.time - waveform.time[0], waveform.values - waveform.values[-1]
    edges = np.linspace(0, t[-1], _POINTS + 1)
    if waveform.smooth and 6 < len(t) < _POINTS:
        return np.asarray(make_interp_spline(t, v, 5)((edges[1:] + edges[:-1]) / 2))
    areas = np.append(0, np.cumsum(np.diff(t) * (v[1:] + v[:-1]) / 2))
    before = np.searchsorted(t, edges, "right") - 1
    within = (edges - t[before]) * (v[before] + np.interp(edges, t, v)) / 2
    return np.asarray(np.diff(areas[before] + within) / edges[1])


def _over_a_period(x: Array, lag: float) -> Array:
    """The running mean."""
    sums, columns = np.append(0, np.cumsum(x)), np.arange(len(x) + 1.0)
    starts = columns[: int(len(x) - lag) + 1]
    return np.asarray((np.interp(starts + lag, columns, sums) - sums[: len(starts)]) / lag)


def _clock_moves(x: Array, lag: float) -> bool:
    """Whether the two halves of `x` repeat best at lags that differ, both near this `lag`."""
    if len(x) < 4 * lag or lag < 3 / _WANDER:
        return False
    near = slice(round(0.97 * lag), round(1.03 * lag))
    early, late = (_difference(half[None])[near].argmin() for half in np.array_split(x, 2))
    return bool(abs(early - late) > _WANDER * lag)


def by_waveform(
    waveform: Waveform, low: float, free: bool, period: float | None = None
) -> Timing | None:
    """None if it does not repeat, where its `period` is not given. The band begins at `low`."""
    cells, begins, step = _averaged(waveform), waveform.time[0], waveform.length / _POINTS
    tails = [round(share * _POINTS) for share in _TAILS]
    lag, repeats, sought = period and period / step, _POINTS, period is None
    for width in _SMOOTHINGS:
        # The slope leaves out a drift, and its running mean a ringing under the band.
        slope, cut = gaussian_filter1d(cells, width, order=1), 4 * width
        if cut < (span := round(1 / (low * step))) < _POINTS / 20:
            slope, cut = slope - uniform_filter1d(uniform_filter1d(slope, span), span), cut + span
        slope = slope[cut:-cut]
        if not lag:
            lags = ((_lag(slope[None, -tail:]), tail) for tail in tails)
            lag, repeats = next((each for each in lags if each[0]), (None, 0))
        if lag:
            break
    if not lag or lag >= len(slope):
        return None
    level = np.sqrt(np.maximum(_over_a_period(slope**2, lag), 0))
    level, column = level[:: (stride := max(len(level) // 4096, 1))], 0
    late = level[len(level) // 2 :]
    moves = np.ptp(late) > _NOISY * late.max()
    steady = (
        n for n in (round(s * len(level)) for s in _TAILS) if n > 1 and _is_steady(level[None, -n:])
    )
    if tail := next(steady, None):
        column = _settled(level[None], tail, None) if free and level.any() else 0
    elif len(level) >= 12:
        _refuse_a_drift(level, stride * step, waveform.length)
        # A level that only wobbles, as with a simulator's steps, has settled.
        if moves and sought:
            return None
        column = 0 if moves or not free else _settled(level[None], len(late), None)
    start = begins + (column and cut + column * stride) * step
    period = period or lag * step
    found = f"{_after(start, begins)}, and the signal repeats every {seconds(period, 5)}."
    settled = min(repeats * step, waveform.time[-1] - start)
    proof = settled if moves or repeats <= _POINTS / 2 else repeats * step
    unproven = proof < min(waveform.length / 2, _PROVEN * period)
    unproven |= sought and settled < min(2 * period, 0.99 * waveform.length)
    unproven |= sought and _clock_moves(slope[column * stride :], lag)
    return Timing(start, period, found, _LATE if unproven else _burst_in(level, column))
