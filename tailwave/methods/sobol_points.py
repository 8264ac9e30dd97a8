"""Scrambled Sobol points, in standard normal coordinates."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from tailwave.methods.arrays import Array


def sobol_normals(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """The same generator and a larger `size` give the same first points."""
    cells = qmc.Sobol(dimension, rng=rng).random_base2((size - 1).bit_length())[:size]
    u: Array = ndtri(cells + 2.0**-31)
    return u
