"""Finding the clock whose harmonics a spectrum shows.

Its *teeth* are its outstanding maxima t, with weights w. A clock f₀ scores Σ w·cos(2πt/f₀), which
needs neither the fundamental nor the even harmonics, and to which side bands add alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array, maxima

Spectrum = tuple[Array, Array]
"""Rising frequencies in Hz, and their levels in dB."""

_RISE, _FALL = 20.0, 80.0  # dB a decade: the steepest that harmonics are expected to rise and fall
_OUTSTANDING = 12.0  # dB: a maximum further under those slopes from another is noise or a side band
_FEWEST_TEETH, _MOST_TEETH = 3, 64  # the lowest are used: higher ones merge, or are thinned out
_HIGHEST = 400  # the number of the harmonic that a spectrum may begin at
_FIT = 0.5  # the least score of a comb. Wide humps and side bands leave about so much
_NEARLY = 0.85  # of the best score: f₀/2 scores as well as f₀, so the highest such clock is taken
_CROWDED = 2.5  # teeth for each harmonic: they are side bands, and their own spacing is no clock
_BLURRED = 0.02  # of the clock: teeth that scatter more about their harmonics lie on humps
_HUMPS = 4  # the lowest, whose middles then tell the clock
_FARTHEST = 1.4  # times the typical clock, or under it: short of √2, so never at half or double
_TRIALS = 8  # clocks that are tried, while the highest tooth moves on by one harmonic
_ROUNDED = 0.02  # of the clock: how far a listed harmonic may be printed from its place
_NEEDLE = 20.0  # dB over both neighbours: such frequencies are a transform's lines among its bins


def is_listed(spectra: Sequence[Spectrum]) -> bool:
    """Whether each has nothing but the harmonics of a clock of its own."""
    for f, levels in spectra:
        numbers = f / _step(f)
        needles = np.flatnonzero(levels[1:-1] > np.maximum(levels[:-2], levels[2:]) + _NEEDLE)
        bins = len(needles) >= _FEWEST_TEETH and np.diff(needles).min() > 2
        if bins or np.abs(numbers - numbers.round()).max() > _ROUNDED:
            return False
    steps = np.array([_step(f) for f, _ in spectra])
    return bool(np.ptp(steps) * len(spectra[0][0]) > _ROUNDED * steps[0])


def _step(f: Array) -> float:
    """The clock of a list, which may leave out the even harmonics."""
    gaps = np.diff(f)
    half = gaps[gaps < 1.5 * gaps.min()].mean() / 2
    halves = max(round(f[0] / half), 1) + round((f[-1] - f[0]) / half)
    return float(f[-1] / halves * (1 if round(f[0] / half) % 2 else 2))


def _teeth(f: Array, levels: Array, most: int = _MOST_TEETH) -> tuple[Array, Array]:
    tops = maxima(levels)
    decades, top = np.log10(f[tops]), levels[tops]
    after = np.maximum.accumulate(top + _FALL * decades) - _FALL * decades
    before = np.maximum.accumulate((top - _RISE * decades)[::-1])[::-1] + _RISE * decades
    under = np.maximum(after, before) - top
    kept = np.flatnonzero(under < _OUTSTANDING)[:most]
    weight = 10 ** (-under[kept] / 10)
    return f[tops[kept]], weight / (weight.sum() or 1)


def _scores(teeth: Array, weight: Array, low: float, high: float) -> tuple[Array, Array]:
    """Falling clocks from `high` to `low`, and their scores."""
    count = np.clip(_TRIALS * teeth[-1] * (1 / low - 1 / high), 2, _TRIALS * _HIGHEST * 4)
    periods = np.linspace(1 / high, 1 / low, int(count) + 1)
    return 1 / periods, np.cos(2 * np.pi * np.outer(periods, teeth)) @ weight


def _alone(teeth: Array, weight: Array) -> float:
    """The clock of one spectrum, or NaN."""
    if len(teeth) < _FEWEST_TEETH:
        return np.nan
    # Much under the teeth's own spacing, some clock fits by chance.
    low = max(np.median(np.diff(teeth)) / 3, teeth[0] / _HIGHEST)
    clocks, scores = _scores(teeth, weight, low, 1.2 * teeth[np.argmax(weight > weight.max() / 2)])
    tops = (scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1))
    for index in np.flatnonzero(tops & (scores >= _FIT)):
        count = len(np.unique((teeth / clocks[index]).round()))
        good = scores[index] >= _NEARLY * scores.max() or len(teeth) >= _CROWDED * count
        if good and count >= _FEWEST_TEETH:
            return float(clocks[index])
    return np.nan


def _by_humps(f: Array, levels: Array, clock: float) -> float:
    """From the centres of power of the lowest harmonics that the spectrum holds whole."""
    lowest, found = math.ceil(f[0] / clock + 0.25), []
    for k in range(lowest, lowest + _HUMPS):
        if (own := np.abs(f / clock - k) < 0.5).any():
            power = 10 ** ((levels[own] - levels[own].max()) / 10) * np.gradient(f)[own]
            found.append(power @ f[own] / power.sum() / k)
    return float(np.median(found or clock))


def _near(spectrum: Spectrum, typical: float) -> tuple[float, float]:
    """The best clock near the `typical` one, refined by least squares, and the scatter of the
    teeth about its harmonics."""
    teeth, weight = _teeth(*spectrum)
    if not len(teeth):
        return typical, 0.0
    clocks, scores = _scores(teeth, weight, typical / _FARTHEST, typical * _FARTHEST)
    clock = clocks[scores.argmax()]
    numbers = np.maximum((teeth / clock).round(), 1)
    weight = weight * np.cos(np.pi * (teeth / clock - numbers)) ** 8 + 1e-300
    clock = weight @ (numbers * teeth) / (weight @ numbers**2)
    return float(clock), float(weight @ np.abs(teeth / clock - numbers) / weight.sum())


def fundamentals(spectra: Sequence[Spectrum], first: int, listed: bool) -> Array | None:
    """The clock (n,) of each of the `spectra`. None unless most of the `first` ones agree on about
    one clock, which then tells the others where to look."""
    if listed:
        return np.array([_step(f) for f, _ in spectra])
    # Wide humps soon merge, so the very lowest teeth are also tried alone.
    counts = _MOST_TEETH, _MOST_TEETH // 4
    found = np.fmax.reduce([[_alone(*_teeth(*s, n)) for s in spectra[:first]] for n in counts])
    if np.isnan(found).all():
        return None
    typical = float(np.nanmedian(found))
    if np.mean(np.abs(np.log(found / typical)) < np.log(_FARTHEST)) <= 0.5:
        return None
    clocks, scatter = np.array([_near(each, typical) for each in spectra]).T
    if np.median(scatter[:first]) < _BLURRED:
        return np.asarray(clocks)
    return np.array([_by_humps(*each, own) for each, own in zip(spectra, clocks, strict=True)])
