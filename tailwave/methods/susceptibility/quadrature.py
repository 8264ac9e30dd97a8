"""Evenly spread draws from a density of two parameters (a, s), by quadrature on an adaptive grid.

Each row of the grid has its own range of a, so the grid follows a curved ridge or a funnel, and
reaches wherever the density is within e⁻¹³ of its peak.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator, RectBivariateSpline
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array

LogDensity = Callable[[Array, Array], Array]

_DROP = 13
_SEARCH = np.linspace(0, 1, 13)
_NODES = np.linspace(0, 1, 41)
_FINE = np.linspace(0, 1, 401)
_SCORES = np.linspace(-4, 4, 33)
_GOLDEN = (5**0.5 - 1) / 2


def lattice(size: int) -> tuple[Array, Array]:
    """Points that fill the unit square evenly."""
    index = np.arange(size)
    return (index + 0.5) / size, np.clip((0.5 + index * _GOLDEN) % 1, 0.5 / size, 1 - 0.5 / size)


def _spaced(low: Array, high: Array, shares: Array) -> Array:
    return np.asarray(low[:, None] + (high - low)[:, None] * shares)


def _zoom(f: LogDensity, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Narrows each range to its peak, and gives the log integral too. `f` takes points and rows."""
    low, high, mass, rows = low.copy(), high.copy(), np.empty(len(low)), np.arange(len(low))
    last = len(_SEARCH) - 1
    for _ in range(30):
        x = _spaced(low[rows], high[rows], _SEARCH)
        y = f(x, rows)
        mass[rows] = np.logaddexp.reduce(y, axis=1) + np.log(np.maximum(x[:, -1] - x[:, 0], 1e-300))
        kept = y >= y.max(axis=1, keepdims=True) - _DROP
        first = np.maximum(kept.argmax(axis=1) - 1, 0)
        final = np.minimum(last - kept[:, ::-1].argmax(axis=1) + 1, last)
        each = np.arange(len(rows))
        low[rows], high[rows] = x[each, first], x[each, final]
        rows = rows[final - first < 0.7 * last]
        if not len(rows):
            break
    return low, high, mass


def _cumulated(log_density: Array) -> Array:
    """From values on the nodes, along the last axis, to the integral on the fine points."""
    relative = np.maximum(log_density - log_density.max(axis=-1, keepdims=True), -10 * _DROP)
    density = np.exp(PchipInterpolator(_NODES, relative, axis=-1)(_FINE))
    return np.asarray(cumulative_trapezoid(density, _FINE, initial=0))


@dataclass(frozen=True)
class QuadratureGrid:
    """`a` and `log_density` have a row for each `s`."""

    a: Array
    s: Array
    log_density: Array

    def draws(self, u: Array, v: Array) -> tuple[Array, Array]:
        """The a and s at probability `u` of s, and probability `v` of a given s."""
        low, width = self.a[:, 0], self.a[:, -1] - self.a[:, 0]
        rows = _cumulated(self.log_density)
        mass = rows[:, -1] * np.maximum(width, 1e-300)
        across = _cumulated(self.log_density.max(axis=1) + np.log(mass))
        s = self.s[0] + np.ptp(self.s) * np.interp(u, across / across[-1], _FINE)
        shares = np.array([np.interp(ndtr(_SCORES), row / row[-1], _FINE) for row in rows])
        table = RectBivariateSpline(self.s, _SCORES, low[:, None] + width[:, None] * shares)
        return table.ev(s, ndtri(v)), s


def grid(
    log_density: LogDensity, s_range: tuple[float, float], a_range: Callable[[Array], Array]
) -> QuadratureGrid:
    """`a_range(s)` is a (2, len(s)) array of ends, between which each row has one peak."""

    def rows(s: Array) -> tuple[Array, Array, Array]:
        return _zoom(lambda a, row: log_density(a, s[row, None]), *a_range(s))

    low, high, _ = _zoom(lambda s, _: rows(s[0])[2][None], *np.array([s_range], dtype=float).T)
    s = _spaced(low, high, _NODES)[0]
    a = _spaced(*rows(s)[:2], _NODES)
    return QuadratureGrid(a, s, log_density(a, s[:, None]))
