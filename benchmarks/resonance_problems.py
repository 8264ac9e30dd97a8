"""Quantile problems with sharp resonances. Run it to compute their answers again, by plain Sobol
sampling."""

import numpy as np
from scipy import stats

from benchmarks.quantile_problems import QuantileProblem, by_sampling
from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space


def _space(*distributions: object) -> Space:
    return Space(
        tuple(f"x{i}" for i in range(len(distributions))), tuple(map(Continuous, distributions))
    )


def _within(nominal: float, tolerance: float) -> object:
    return stats.uniform(nominal * (1 - tolerance), 2 * nominal * tolerance)


def _mode(ratio: Array, quality: Array | float) -> Array:
    """A resonator's response at `ratio` times its own frequency."""
    return 1 / (1 - ratio**2 + 1j * ratio / quality)


def _decibels(magnitude: Array) -> Array:
    return 20 * np.log10(magnitude)


def _tank(x: Array) -> Array:
    """A clock's harmonic beside a tank of Q near 60, which one unit in twelve tunes to it."""
    inductance, capacitance, stray, quality, clock, drive, coupling = x.T
    ratio = 0.93 * clock * np.sqrt(inductance * (capacitance + stray) / 1.2)
    return drive * coupling * np.abs(_mode(ratio, quality))


def _box(x: Array) -> Array:
    """The field behind a slot, between two modes of a box, of Q near 150."""
    width, height, depth, slot, quality, place, angle, frequency = x.T
    first = 0.975 * frequency / np.sqrt(0.6 / width**2 + 0.4 / depth**2)
    second = 1.03 * frequency / np.sqrt(0.3 / width**2 + 0.7 / height**2)
    modes = np.sin(place) * _mode(first, quality) + 0.7 * np.cos(place) * _mode(second, quality)
    return slot**2 * np.cos(angle) * np.abs(modes)


def _cable(x: Array) -> Array:
    """The current at the end of a badly matched cable, whose resonances recur with frequency."""
    frequency, length, permittivity, load, loss, source = x.T
    turn = (loss + 2j * np.pi * frequency * np.sqrt(permittivity) / 300) * length
    return _decibels(source / np.abs(load * np.cosh(turn) + 150 * np.sinh(turn))) + 60


def _harmonics(x: Array) -> Array:
    """The worst of a clock's harmonics through a ringing filter, over a sloping limit, in dB."""
    inductance, capacitance, quality, clock, rise, duty, drive = (c[:, None] for c in x.T)
    order = np.arange(5, 12)
    lines = drive * np.abs(duty * np.sinc(order * duty) * np.sinc(order * rise)) + 1e-3
    ratio = order * clock * np.sqrt(inductance * capacitance) / 7.6
    passed = _decibels(lines * np.abs(_mode(ratio, quality)))
    return (passed + 10 * np.log10(order) - 12).max(axis=1)


_TANK = _space(
    stats.norm(1, 0.05), _within(1, 0.1), stats.lognorm(0.25, scale=0.2),
    stats.lognorm(0.2, scale=60), stats.norm(1, 0.005), stats.norm(1, 0.08), _within(1, 0.2),
)  # fmt: skip
_BOX = _space(
    *[stats.norm(1, 0.012)] * 3, stats.norm(1, 0.05), stats.lognorm(0.25, scale=150),
    stats.uniform(0.5, 0.6), stats.uniform(-0.6, 1.2), _within(1, 0.01),
)  # fmt: skip
_CABLE = _space(
    stats.uniform(60, 60), stats.norm(2, 0.1), _within(2.3, 0.1), stats.lognorm(0.3, scale=12),
    _within(0.02, 0.5), stats.norm(1, 0.1),
)  # fmt: skip
_CLOCK = _space(
    _within(1, 0.1), stats.norm(1, 0.05), stats.lognorm(0.2, scale=30), stats.norm(1, 0.005),
    _within(0.04, 0.3), stats.norm(0.5, 0.01), stats.norm(1, 0.05),
)  # fmt: skip

RESONANT = (
    QuantileProblem("tank", _TANK, _tank, 0.99, 59.6557),
    QuantileProblem("tank, in dB", _TANK, lambda x: 20 + _decibels(_tank(x)), 0.99, 55.513),
    QuantileProblem("box, two modes", _BOX, _box, 0.99, 77.6953),
    QuantileProblem("cable, in dB", _CABLE, _cable, 0.99, 35.6528),
    QuantileProblem("harmonics, in dB", _CLOCK, _harmonics, 0.99, -2.40859),
)

if __name__ == "__main__":
    for case in RESONANT:
        print(f"{case.name:20} stated {case.truth:.6g}  computed {by_sampling(case, 23):.6g}")
