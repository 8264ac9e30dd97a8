"""A plane wave on a small loop, against the voltage that upsets the circuit."""

import numpy as np


def margin(field, area, f, limit):
    """In mV: the equipment fails at 0 and below."""
    induced = 2 * np.pi * f * 1e6 * area * 1e-4 * field / 299_792_458
    return limit - 1e3 * induced
