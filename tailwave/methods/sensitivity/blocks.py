"""The block of solves that pick-freeze repeats."""

import math
from itertools import combinations

import numpy as np

from tailwave.core.arrays import Array


def block_size(inputs: int, pairs: bool | None) -> int:
    """The rows of `taken_from_b`."""
    return 2 + inputs + (math.comb(inputs, 2) if pairs else 0)


def taken_from_b(membership: Array, pairs: bool) -> Array:
    """(solves, columns): what each solve of a block takes from the point B, and not from A.

    That is nothing, everything, each input of `membership` (inputs, columns), and then each pair.
    """
    nothing = np.zeros(membership.shape[1], bool)
    both = [one | other for one, other in combinations(membership, 2)] if pairs else []
    return np.array([nothing, ~nothing, *membership, *both])
