"""A wire over ground whose height varies along its length."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import LIGHT, Real
from tailwave.solvers.models.sections import MIDPOINTS, SECTIONS, along

UNITS = {"h": "m", "L": "m", "radius": "m", "f": "Hz", "Z0": "ohm"}
OUTPUT = ("reflection", "")
FIELDS = ("h",)
BATCH = 2000

_MATCHED = 60 * np.arccosh(40)  # the impedance of the nominal wire


def uneven_wire(
    h: Real = 0.02, L: Real = 1.0, radius: Real = 5e-4, f: Real = 1e9, Z0: Real = _MATCHED
) -> Array:
    """|S11| of a lossless wire in air, with the heights `h` (..., points) spread over its length.

    Each section has the impedance 60·acosh(h/radius) of its midpoint. Z0 is both the load and the
    reference.
    """
    impedances = 60 * np.arccosh(along(h, MIDPOINTS) / np.asarray(radius)[..., None])
    turn, Z = 1j * np.tan(2 * np.pi * f / LIGHT * L / SECTIONS), Z0 + 0j
    for Zc in np.moveaxis(impedances, -1, 0)[::-1]:
        Z = Zc * (Z + Zc * turn) / (Zc + Z * turn)
    return np.asarray(np.abs((Z - Z0) / (Z + Z0)))
