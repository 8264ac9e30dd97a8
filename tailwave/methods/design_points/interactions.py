"""SORM's sensitivity indices: of each input, of pairs and of triples (Kouassi, thesis, 2017).

With α the normal, β the index and H the Hessian over the gradient's length, the paraboloid has
the variance V = ‖α + βHα‖² + ‖H‖²/2. Its terms, gathered by the inputs that they name, are

    δ_i   = [α_i²(1 + βH_ii)² + H_ii²/2]/V
    δ_ij  = [H_ij²(1 + β²(α_i² + α_j²)) + 2βα_iα_jH_ij(2 + β(H_ii + H_jj))]/V
    δ_ijk = β²·Σ α_a H_ab H_bc α_c / V, over the six orders (a, b, c) of i, j and k.
"""

from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.tail import Interaction
from tailwave.methods.distributions.space import Space

_MOST_LISTED = 50
_LEAST_LISTED = 1e-4  # second differences give no smaller index reliably


def _terms(alpha: Array, H: Array, beta: float) -> Array:
    """(d, d, d): each term of V, at the coordinates that it names."""
    at = np.arange(len(alpha))
    # Entry (b, a) is the part of (α + βHα)_b that α_a makes.
    parts = (np.eye(len(alpha)) + beta * H) * alpha
    terms: Array = parts[:, :, None] * parts[:, None, :]
    terms[at[:, None], at, at] += H**2 / 2
    return terms


def sorm_indices(space: Space, alpha: Array, H: Array, beta: float) -> dict[str, Any]:
    """The keys `sensitivity` and `interactions` of a design point, from α (d,) and H (d, d).

    The modes of a random field count as one input.
    """
    names, owner = list(space.inputs), space.membership.argmax(axis=0)
    terms = _terms(alpha, H, beta)
    first, middle, last = np.sort(owner[np.indices(terms.shape)].reshape(3, -1), axis=0)
    # (i, i, j) and (i, j, j) name the same pair.
    middle = np.where(middle == first, last, middle)
    indices = np.zeros((len(names),) * 3)
    np.add.at(indices, (first, middle, last), terms.ravel() / terms.sum())
    alone = {name: float(indices[i, i, i]) for i, name in enumerate(names)}
    joint = [tuple(at) for at in np.argwhere(np.abs(indices) > _LEAST_LISTED) if at[0] != at[2]]
    joint.sort(key=lambda at: -abs(indices[at]))
    interactions = tuple(
        Interaction(inputs=tuple(names[i] for i in sorted(set(at))), index=float(indices[at]))
        for at in joint[:_MOST_LISTED]
    )
    return {"sensitivity": alone, "interactions": interactions}
