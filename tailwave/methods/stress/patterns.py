"""One number for each realisation of a random field: how far it has the shape that fails."""

import numpy as np

from tailwave.core.arrays import Array


def _directions(xi: Array, weight: Array) -> Array:
    """(terms, 2): the mean of the amplitudes, and the axis of their largest mean square.

    The second finds a shape that fails with either sign, as a ripple that reflects does.
    """
    mean = weight @ xi
    axis = np.linalg.eigh((xi.T * weight) @ xi)[1][:, -1]
    return np.column_stack([mean / (np.linalg.norm(mean) or 1), axis * np.copysign(1, axis @ mean)])


def pattern_scores(xi: Array, weight: Array) -> Array:
    """(n,) from the amplitudes `xi` (n, terms) of the extreme cases, which have `weight` (n,).

    They are standard normal if the field has no effect. Among many modes some shape always stands
    out by chance, so each half of the cases is scored by the shape that the other half shows.
    """
    half = np.argsort(np.argsort(weight, kind="stable")) % 2 == 0
    scores = np.empty((len(xi), 2))
    for scored in (half, ~half):
        scores[scored] = xi[scored] @ _directions(xi[~scored], weight[~scored])
    best: Array = scores[:, np.argmax(weight @ scores**2)]
    return best
