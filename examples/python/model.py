"""A series choke and a shunt capacitor, each with its parasitic element."""

import numpy as np


def transmission(L, C, esl, cp, load):
    """S21 against frequency. A function may also return one number, or a dict of outputs."""
    frequency = np.geomspace(150e3, 30e6, 101)
    s = 2j * np.pi * frequency
    series = 1 / (1 / (s * L * 1e-6) + s * cp * 1e-12)
    shunt = 1 / (s * C * 1e-9) + s * esl * 1e-9 + 0.03
    return frequency, 2 / (2 + series / load + (load + series) / shunt)
