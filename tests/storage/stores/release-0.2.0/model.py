"""Every output peaks at a + b, which is normal with a mean of 30 and a deviation of 5."""

import numpy as np

FREQUENCY = np.array([1e6, 2e6, 4e6])


def sweep(a, b, gain=1):
    return FREQUENCY, gain * (a + b) * np.array([0.3 + 0.4j, 1j, -0.25])
