"""Where a spent rocket stage lands, on a Kepler arc. The problem is from G. Sarazin's thesis."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import Real

UNITS = {"h": "km", "v": "km/s", "gamma": "deg", "psi": "deg", "wx": "km", "wy": "km", "kappa": ""}
OUTPUT = ("distance", "km")

_RADIUS, _MU = 6371.0, 398_600.0  # of the Earth, in km and km³/s²


def _range(h: Real = 120.0, v: Real = 3.5, gamma: Real = 20.0) -> Array:
    """Along the ground, from the true anomalies of the release and of the impact."""
    r, level = _RADIUS + h, np.cos(np.radians(gamma)) ** 2
    q = r * v**2 / _MU
    p, e = r * q * level, np.sqrt(1 + q * (q - 2) * level)
    angle = 2 * np.pi - np.arccos((p / _RADIUS - 1) / e) - np.arccos((p / r - 1) / e)
    return np.asarray(_RADIUS * angle)


def fallout(
    h: Real = 120.0,
    v: Real = 3.5,
    gamma: Real = 20.0,
    psi: Real = 0.0,
    wx: Real = 0.0,
    wy: Real = 0.0,
    kappa: Real = 1.0,
) -> Array:
    """The distance from the nominal point of impact.

    The stage is released at the altitude h with the speed v, the climb gamma and the heading psi.
    The wind drifts it by wx and wy, and kappa scales its range.
    """
    flown, heading = kappa * _range(h, v, gamma), np.radians(psi)
    return np.asarray(
        np.hypot(flown * np.cos(heading) + wx - _range(), flown * np.sin(heading) + wy)
    )
