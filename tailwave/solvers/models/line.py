"""A pulse on a lossless line whose capacitance varies along it (after Kouassi, thesis, 2017)."""

import math

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.solvers.models import Real
from tailwave.solvers.models.sections import MIDPOINTS, SECTIONS, along, laplace_grid, pulse

UNITS = {"C": "F/m", "L": "H/m", "length": "m", "RS": "ohm", "RL": "ohm", "t": "s"}
OUTPUT = ("voltage", "V")
FIELDS = ("C",)
BATCH = 200
NODES = np.linspace(0, 1, SECTIONS + 1)
"""Where `coupled_line` holds its voltages, as fractions of the length."""

_PEAK, _WIDTH = 4e-9, 1e-9  # of the source's pulse of 1 V
_LATEST = 1e-6  # the work grows with the time, and the pulse is long gone by then
_STEP = 1e-11  # of the leapfrog: a hundredth of the pulse
_COURANT = 0.9  # of the longest stable step


def line(
    C: Real = 1e-10,
    L: Real = 2.5e-7,
    length: Real = 1.0,
    RS: Real = 50.0,
    RL: Real = 200.0,
    t: Real = 9e-9,
) -> Array:
    """The voltage on the load RL at the time `t`, by a cascade in the Laplace domain.

    `C` (..., points) is spread over the length. The source exp(−((t − 4 ns)/1 ns)²) V has the
    resistance RS.
    """
    t = np.where((np.asarray(t) >= 0) & (np.asarray(t) <= _LATEST), t, np.nan)
    period = 2 * float(np.nanmax(np.append(t, 4 * _PEAK)))
    s = laplace_grid(period, _WIDTH)
    L, length, RS, RL, t = (np.asarray(value)[..., None] for value in (L, length, RS, RL, t))
    V, current = 1 + 0 * s, 1 / RL + 0 * s
    for own in np.moveaxis(along(C, MIDPOINTS), -1, 0)[::-1, ..., None]:
        growth, Zc = np.exp(s * np.sqrt(L * own) * length / SECTIONS), np.sqrt(L / own)
        forward, backward = (V + Zc * current) * growth / 2, (V - Zc * current) / growth / 2
        V, current = forward + backward, (forward - backward) / Zc
    series = (pulse(s, _PEAK, _WIDTH) / (V + RS * current) * np.exp(s * t)).real
    return np.asarray((2 * series.sum(axis=-1) - series[..., 0]) / period)


def coupled_line(
    C: Array,
    L: float = 2.5e-7,
    length: float = 1.0,
    RS: float = 50.0,
    RL: float = 200.0,
    t: float = 9e-9,
) -> Array:
    """The chaos coefficients (terms,) of the same voltage, by stochastic Galerkin.

    `C` (nodes, terms, terms) is E[C·Ψ_a·Ψ_b] at the `NODES`. Leapfrog steps the one system
    Σ_b C_ab·∂V_b/∂t = −∂I_a/∂z and L·∂I_a/∂t = −∂V_a/∂z, whose source is in the term a = 0 alone.
    """
    dz, least = length / SECTIONS, np.linalg.eigvalsh(C)[:, 0].min()
    if not (min(least, L, length, RS, RL) > 0 and 0 < t <= _LATEST):
        raise InputError("the line needs every value above 0, C all along, and t of at most 1 us.")
    steps = math.ceil(t / min(_STEP, _COURANT * dz * math.sqrt(L * least)))
    dt, terms = t / steps, C.shape[1]
    # An end node has half a cell, and its resistor sees the mean of the old and the new voltage.
    held, leak = C * dz / dt, np.zeros((len(C), 1))
    held[[0, -1]] /= 2
    leak[[0, -1], 0] = 1 / RS, 1 / RL
    inverse = np.linalg.inv(held + leak[..., None] / 2 * np.eye(terms))
    V, current = np.zeros((len(C), terms)), np.zeros((len(C) + 1, terms))
    for step in range(steps):
        current[1:-1] -= dt / (L * dz) * np.diff(V, axis=0)
        current[0, 0] = math.exp(-((((step + 0.5) * dt - _PEAK) / _WIDTH) ** 2)) / RS
        V -= (inverse @ (np.diff(current, axis=0) + leak * V)[..., None])[..., 0]
    coefficients: Array = V[-1]
    return coefficients
