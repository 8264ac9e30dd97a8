"""A lossy wire over ground, lit by a plane wave (Kouassi, thesis, 2017)."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import Real

UNITS = {
    "L": "m", "h": "m", "d": "m", "ZL": "ohm", "Z0": "ohm", "ae": "V/m", "theta_e": "rad",
    "theta_p": "rad", "phi_p": "rad", "f": "Hz", "alpha": "1/m",
}  # fmt: skip
OUTPUT = ("current", "A")

# The published figures take this rounded speed of light.
_LIGHT = 3e8


def wire(
    L: Real = 4.2,
    h: Real = 0.02,
    d: Real = 1e-3,
    ZL: Real = 1000.0,
    Z0: Real = 50.0,
    ae: Real = 1.0,
    theta_e: Real = np.pi / 4,
    theta_p: Real = np.pi / 4,
    phi_p: Real = np.pi,
    f: Real = 30e6,
    alpha: Real = 1e-3,
) -> Array:
    """|I| in the load ZL of a wire of length L, height h, diameter d and attenuation alpha.

    Z0 ends the other side. The wave has the amplitude ae and the polarisation theta_e, and comes
    from theta_p (measured from the vertical) and phi_p.
    """
    k = 2 * np.pi * np.asarray(f) / _LIGHT
    gamma = alpha + 1j * k
    Zc = 60 * np.arccosh(2 * h / d)
    cos_p, sin_p, sin_e, sin_phi = np.cos(theta_p), np.sin(theta_p), np.sin(theta_e), np.sin(phi_p)
    q = 1j * k * sin_p * sin_phi
    growth, phase = np.exp(gamma * L), np.exp(q * L)
    cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
    D = Zc * (Z0 + ZL) * cosh + (Zc**2 + Z0 * ZL) * sinh
    S = np.sinc(k * h * cos_p / np.pi)
    A = 1j * k * cos_p * (np.cos(theta_e) * np.cos(phi_p) - sin_e * cos_p * sin_phi)
    forward = (Zc + Z0) * (growth * phase - 1) / (gamma + q)
    backward = (Zc - Z0) * (phase / growth - 1) / (gamma - q)
    C = sin_e * sin_p * (Zc - (Zc * cosh + Z0 * sinh) * phase)
    return np.asarray(np.abs(2 * h * ae * S * (A * (forward - backward) / 2 + C) / D))
