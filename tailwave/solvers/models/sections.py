"""What the models of transmission lines share."""

import numpy as np

from tailwave.core.arrays import Array

SECTIONS = 200
"""A line of 1 m then has 30 to a wavelength at 2 GHz."""
MIDPOINTS = (np.arange(SECTIONS) + 0.5) / SECTIONS


def along(values: Array | float, at: Array) -> Array:
    """A profile (..., points) at the fractions `at` (m,) of its length, joined by straight lines.

    A single number holds all along.
    """
    values = np.atleast_1d(values)
    place = at * (values.shape[-1] - 1)
    left = np.floor(place).astype(int)
    right = np.minimum(left + 1, values.shape[-1] - 1)
    profile: Array = values[..., left] + (place - left) * (values[..., right] - values[..., left])
    return profile


def laplace_grid(period: float, width: float) -> Array:
    """The points s = σ + jω from which a Fourier series gives the answer to a Gaussian pulse.

    The answer holds over the first half of `period`. The damping σ leaves 1e-5 of what wraps round
    from the next period, and ω runs to where a pulse exp(−(t/width)²) has fallen to 1e-9.
    """
    step, highest = 2 * np.pi / period, 2 * np.sqrt(np.log(1e9)) / width
    s: Array = np.log(1e5) / period + 1j * np.arange(0, highest, step)
    return s


def pulse(s: Array, centre: Array | float, width: float) -> Array:
    """The two-sided Laplace transform of exp(−((t − centre)/width)²)."""
    spectrum: Array = np.sqrt(np.pi) * width * np.exp((s * width / 2) ** 2 - s * centre)
    return spectrum
