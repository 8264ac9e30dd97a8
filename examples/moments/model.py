"""A series resonant loop in which 1 V is induced."""

import numpy as np


def current(L, C, R):
    """In mA, against frequency."""
    frequency = np.linspace(70e6, 150e6, 161)
    s = 2j * np.pi * frequency
    return frequency, 1e3 / (R + s * L * 1e-9 + 1 / (s * C * 1e-12))
