"""Latin hypercubes, in standard normal coordinates."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Round, Solved, own


def grow(u: Array, size: int, rng: np.random.Generator) -> Array:
    """The points that take `u` to `size`, in the empty strata of the finer hypercube."""
    columns = []
    for taken in (ndtr(u.T) * size).astype(int):
        empty = np.flatnonzero(np.bincount(taken, minlength=size)[:size] == 0)
        columns.append(rng.permutation(empty)[: size - len(u)])
    cells = np.array(columns).T
    return np.asarray(ndtri((cells + rng.uniform(1e-9, 1 - 1e-9, cells.shape)) / size))


def hypercube(size: int, dimension: int, rng: np.random.Generator) -> Array:
    return grow(np.empty((0, dimension)), size, rng)


def hypercube_round(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    """The round that takes the method's own points to a hypercube of `size`."""
    space = problem.space
    x = np.vstack([np.empty((0, space.dimension)), *(solved.round.x for solved in own(rounds))])
    added = grow(space.normals(x) if len(x) else x, size, problem.generator(rounds))
    return Round("hypercube", reason, space.values(added), np.full(len(added), 1 / len(added)))
