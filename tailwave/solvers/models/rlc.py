"""The reflection of a series RLC circuit (Houret, thesis, 2019)."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import Real

UNITS = {"f": "Hz", "R": "ohm", "L": "H", "C": "F", "Z0": "ohm"}
OUTPUT = ("reflection", "")


def rlc(
    f: Real = 480e6, R: Real = 50.0, L: Real = 67.5e-9, C: Real = 1.5e-12, Z0: Real = 50.0
) -> Array:
    """|S11| = |(Z − Z0)/(Z + Z0)|, with Z = R + jX."""
    omega = 2 * np.pi * np.asarray(f)
    X = omega * L - 1 / (omega * C)
    return np.asarray(np.sqrt(((R - Z0) ** 2 + X**2) / ((R + Z0) ** 2 + X**2)))
