"""The Gaussian copula that gives the inputs' values a wanted linear correlation (Nataf).

With a_k and b_k the Hermite coefficients of two standardised inputs as functions of their normal
scores, a correlation r of the scores gives the values the correlation Σ a_k b_k rᵏ (Mehler).
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.distributions.copulas import Gaussian
from tailwave.methods.distributions.marginals import Marginal

_Z = np.linspace(-12, 12, 24001)  # a trapezoid rule, fine enough for a discrete input's steps
_WEIGHT = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_TERMS = 300  # of the series, which converges slowly for a discrete distribution
_SINGULAR = 1e-9  # a least eigenvalue that rounding could have made
_STRONGEST = 1 - 1e-6  # correlation of two scores, which keeps their matrix invertible

Pairs = Mapping[tuple[int, int], float]


def nataf(names: Sequence[str], marginals: Sequence[Marginal], pairs: Pairs) -> Gaussian:
    """`pairs` maps two positions in `names` to a Pearson correlation; other pairs have none."""
    check_possible(names, _matrix(len(names), pairs))
    values = np.array([marginal.value(_Z) for marginal in marginals])
    values -= (values @ _WEIGHT)[:, None]
    values /= np.sqrt(values**2 @ _WEIGHT)[:, None]
    coefficients = _hermite(values)
    scores = {}
    for (i, j), wanted in pairs.items():
        series = np.polynomial.Polynomial(coefficients[i] * coefficients[j])
        least, most = series(-_STRONGEST), series(_STRONGEST)
        if not least < wanted < most:
            raise InputError(
                f"{names[i]} and {names[j]} cannot have a correlation of {wanted:g}: their "
                f"distributions allow only {least:.3f} to {most:.3f}. Give a value in that range."
            )
        scores[i, j] = optimize.brentq(series - wanted, -_STRONGEST, _STRONGEST, xtol=1e-14)
    matrix = _matrix(len(names), scores)
    check_possible(names, matrix, stated=_matrix(len(names), pairs))
    return Gaussian(matrix)


def _matrix(size: int, pairs: Pairs) -> Array:
    matrix = np.eye(size)
    for (i, j), value in pairs.items():
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _hermite(values: Array) -> Array:
    """The coefficients of each row on the orthonormal Hermite polynomials."""
    before, weighted = np.zeros(len(_Z)), _WEIGHT
    columns = []
    for k in range(_TERMS):
        columns.append(values @ weighted)
        before, weighted = weighted, (_Z * weighted - math.sqrt(k) * before) / math.sqrt(k + 1)
    return np.array(columns).T


def check_possible(names: Sequence[str], matrix: Array, stated: Array | None = None) -> None:
    """Refuses a matrix that is not positive definite, and names the pairs that conflict.

    `stated` is what the user wrote, where `matrix` is that of the normal scores.
    """

    def least(kept: list[int]) -> float:
        return float(np.linalg.eigvalsh(matrix[np.ix_(kept, kept)])[0])

    shown = matrix if stated is None else stated
    rest, conflicts = list(range(len(names))), []
    while len(rest) > 1 and least(rest) < _SINGULAR:
        # Shed inputs while the conflict stands, so that each one left is needed for it.
        kept = rest
        for candidate in rest:
            fewer = [i for i in kept if i != candidate]
            kept = fewer if least(fewer) < _SINGULAR else kept
        listed = [
            f"({names[i]}, {names[j]}) = {shown[i, j]:g}"
            for i, j in itertools.combinations(kept, 2)
            if shown[i, j] or len(kept) <= 4
        ]
        conflicts.append(", ".join(listed))
        rest = [i for i in rest if i not in kept]
    if conflicts:
        whole = least(list(range(len(names))))
        raise InputError(
            "these correlations cannot hold together"
            + ("" if stated is None else " with these inputs' distributions")
            + f": {'; nor can '.join(conflicts)}. A pair that is not listed counts as 0. Correct "
            f"them, or weaken all to under {math.floor(100 / (1 - whole))}% of their values."
        )
