"""The far field of a loaded microstrip trace (Leone, 2007, as used in Houret's thesis, 2019)."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import LIGHT, Real

UNITS = {
    "f": "Hz", "h": "m", "W": "m", "l": "m", "er": "", "Vs": "V", "Zs": "ohm", "Zl": "ohm",
    "r": "m", "theta": "rad", "phi": "rad",
}  # fmt: skip
OUTPUT = ("field", "V/m")

_MU0 = 4e-7 * np.pi


def microstrip(
    f: Real = 404e6,
    h: Real = 0.775e-3,
    W: Real = 5.1e-3,
    l: Real = 101.6e-3,  # noqa: E741
    er: Real = 4.6,
    Vs: Real = 1.0,
    Zs: Real = 50.0,
    Zl: Real = 1.0,
    r: Real = 3.0,
    theta: Real = 2 * np.pi,
    phi: Real = 2 * np.pi,
) -> Array:
    """|E| at (r, theta, phi) from a trace of width W and length l, at height h on a substrate er.

    The source Vs has the impedance Zs, and the load is Zl.
    """
    u = np.asarray(W / h)
    Zc = _impedance(u, er)
    k = 2 * np.pi * f / LIGHT
    sin_theta, cos_phi = np.sin(theta), np.cos(phi)
    kx = k * sin_theta * cos_phi
    beta = k * np.sqrt(_effective_permittivity(u, er))
    rho_s, rho_l = (Zs - Zc) / (Zs + Zc), (Zl - Zc) / (Zl + Zc)
    B = rho_l * np.exp(-2j * beta * l)
    T = np.exp(-1j * (beta - kx) * l)
    I0 = Vs / ((Zs + Zc) * (1 - rho_s * B))
    Ix = (1 - T) / (beta - kx) + B * (1 - np.exp(1j * (beta + kx) * l)) / (beta + kx)
    Iz = 1j * h * (1 - B - (1 - rho_l) * T)
    E_theta = 2j * k * h * (sin_theta**2 / er - 1) * cos_phi * Ix + 2 * sin_theta / er * Iz
    E_phi = 2j * k * h * np.cos(theta) * np.sin(phi) * Ix
    return np.asarray(f * _MU0 / (2 * r) * np.abs(I0) * np.hypot(np.abs(E_theta), np.abs(E_phi)))


def _effective_permittivity(u: Array, er: Real) -> Array:
    """Hammerstad and Jensen (1980), with u = W/h."""
    a = 1 + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + np.log1p((u / 18.1) ** 3) / 18.7
    b = 0.564 * np.power((er - 0.9) / (er + 3), 0.053)
    return np.asarray((er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b))


def _impedance(u: Array, er: Real) -> Array:
    """Wheeler (1977)."""
    g = (14 + 8 / er) / 11 * 4 / u
    root = np.sqrt(g**2 + (1 + 1 / er) * np.pi**2 / 2)
    return np.asarray(60 / np.sqrt(2 * (er + 1)) * np.log1p(4 / u * (g + root)))
