"""Crosstalk between two lossless wires over a ground plane (Larbi, Besnier and Pecqueux, 2014)."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import LIGHT, Real

UNITS = {
    "R1": "ohm", "R2": "ohm", "R3": "ohm", "R4": "ohm", "h1": "m", "h2": "m", "length": "m",
    "radius": "m", "d": "m", "f_low": "Hz", "f_high": "Hz",
}  # fmt: skip
OUTPUT = ("current", "A")

_FREQUENCIES = 101


def crosstalk(
    R1: Real = 5.0,
    R2: Real = 50e3,
    R3: Real = 50e3,
    R4: Real = 5.0,
    h1: Real = 0.02,
    h2: Real = 0.02,
    length: Real = 10.0,
    radius: Real = 0.5e-3,
    d: Real = 0.01,
    f_low: Real = 5e6,
    f_high: Real = 6e6,
) -> Array:
    """The largest |current in R4| over 101 frequencies from f_low to f_high.

    Wire 1 is driven by 1 V through R1 and ends in R2. Wire 2, at the distance d, has R3 at the near
    end and R4 at the far end. In air Zc = cL, and with the diagonal near and far loads Zn and Zf,
    the chain matrix gives the far currents I from (cos(βl)·D + j·sin(βl)·B)·I = (1, 0), where
    D = Zn + Zf and B = Zc + Zn·Zc⁻¹·Zf. Cramer's rule then needs real numbers only.
    """
    Z11 = LIGHT * 2e-7 * np.log(2 * h1 / radius)
    Z22 = LIGHT * 2e-7 * np.log(2 * h2 / radius)
    Z12 = LIGHT * 1e-7 * np.log1p(4 * h1 * h2 / d**2)
    det = Z11 * Z22 - Z12**2
    B11, B12 = Z11 + R1 * R2 * Z22 / det, Z12 * (1 - R1 * R4 / det)
    B21, B22 = Z12 * (1 - R3 * R2 / det), Z22 + R3 * R4 * Z11 / det
    D1, D2 = R1 + R2, R3 + R4
    det_D, det_B, mixed = D1 * D2, B11 * B22 - B12 * B21, (D1 * B22 + D2 * B11) ** 2
    largest = np.zeros(())
    for share in np.linspace(0, 1, _FREQUENCIES):
        sin2 = np.sin(2 * np.pi / LIGHT * (f_low + share * (f_high - f_low)) * length) ** 2
        cos2 = 1 - sin2
        squared = sin2 / ((cos2 * det_D - sin2 * det_B) ** 2 + sin2 * cos2 * mixed)
        largest = np.maximum(largest, squared)
    return np.asarray(np.abs(B21) * np.sqrt(largest))
