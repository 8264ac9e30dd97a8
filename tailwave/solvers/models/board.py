"""A virtual unit for the bench: a lit trace that couples to a transistor's gate. The layout is from
Houret's thesis (INSA Rennes, 2019), and the circuit is ours."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import LIGHT, Real

UNITS = {"L1": "m", "L2": "m", "R1": "ohm", "R2": "ohm", "R3": "ohm", "Cg": "F", "f": "Hz"}
OUTPUT = ("threshold", "V/m")

_IMPEDANCE, _COUPLING = 50.0, 0.1  # of the traces, and the share of it that they have in common
_PERMITTIVITY, _HEIGHT = 3.3, 1.7e-3  # effective, and of the substrate in m
_UPSET = 2.0  # volts on the gate


def board(
    L1: Real = 0.205,
    L2: Real = 0.130,
    R1: Real = 50.0,
    R2: Real = 100.0,
    R3: Real = 100.0,
    Cg: Real = 3e-12,
    f: Real = 500e6,
) -> Array:
    """The field that puts 2 V on the gate.

    Trace 1 runs from R1 to R2. It is lit over L1 − L2, which makes a Thevenin source (Vs, Zs), and
    then runs under a shield beside trace 2, which has the gate Cg at that end and R3 at the other.
    With the diagonal near and far loads Zn and Zf, the far currents I solve
    (cos(βL2)·(Zn + Zf) + j·sin(βL2)·(Zc + Zn·Zc⁻¹·Zf))·I = (Vs, 0).
    """
    k, Z = 2 * np.pi * f / LIGHT, _IMPEDANCE
    beta = k * np.sqrt(_PERMITTIVITY)
    lit = beta * np.where(L1 > L2, L1 - L2, np.nan)
    Zs = Z * (R1 * np.cos(lit) + 1j * Z * np.sin(lit)) / (Z * np.cos(lit) + 1j * R1 * np.sin(lit))
    Vs = 2j * k * _HEIGHT / beta * (np.sin(lit) - 1j * (1 - np.cos(lit)) * Zs / Z)
    Zg, Y = 1 / (2j * np.pi * f * Cg), 1 / (Z * (1 - _COUPLING**2))
    cos, jsin = np.cos(beta * L2), 1j * np.sin(beta * L2)
    A11 = cos * (Zs + R2) + jsin * (Z + Zs * Y * R2)
    A22 = cos * (Zg + R3) + jsin * (Z + Zg * Y * R3)
    A12, A21 = jsin * _COUPLING * (Z - Zs * Y * R3), jsin * _COUPLING * (Z - Zg * Y * R2)
    I1, I2 = (Vs * entry / (A11 * A22 - A12 * A21) for entry in (A22, -A21))
    gate = cos * R3 * I2 + jsin * Z * (_COUPLING * I1 + I2)
    return np.asarray(_UPSET / np.abs(gate))
