"""Latin hypercubes, in standard normal coordinates."""

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.methods.arrays import Array


def grow(u: Array, size: int, rng: np.random.Generator) -> Array:
    """The points that take `u` to `size`, in the strata of the finer hypercube that it left empty."""
    columns = []
    for taken in (ndtr(u.T) * size).astype(int):
        empty = np.setdiff1d(np.arange(size), taken)
        columns.append(rng.permutation(empty)[: size - len(u)])
    cells = np.array(columns).T
    added: Array = ndtri((cells + rng.uniform(1e-9, 1 - 1e-9, cells.shape)) / size)
    return added


def hypercube(size: int, dimension: int, rng: np.random.Generator) -> Array:
    return grow(np.empty((0, dimension)), size, rng)
