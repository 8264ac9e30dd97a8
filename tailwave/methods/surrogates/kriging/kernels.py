"""Correlation as a function of q, the squared distance. They work in place, for speed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array


@dataclass(frozen=True)
class Kernel:
    """`value` and `with_slope` (the value and its derivative in q) may overwrite q."""

    value: Callable[[Array], Array]
    with_slope: Callable[[Array], tuple[Array, Array]]


def squared_distances(a: Array, b: Array) -> Array:
    """By one matrix product. Rounding can leave a zero distance slightly negative."""
    left, right = np.ones((len(a), a.shape[1] + 2)), np.ones((len(b), b.shape[1] + 2))
    left[:, :-2], left[:, -2] = a, np.einsum("ij,ij->i", a, a)
    right[:, :-2], right[:, -1] = -2 * b, np.einsum("ij,ij->i", b, b)
    return np.asarray(left @ right.T)


def _matern_factors(q: Array) -> tuple[Array, Array]:
    """1 + r and exp(−r), for r = √q."""
    r = np.sqrt(np.abs(q))
    np.negative(r, out=r)
    decay = np.exp(r)
    return np.subtract(1, r, out=r), decay


def _matern(q: Array) -> Array:
    linear, decay = _matern_factors(q)
    q *= 1 / 3
    q += linear
    q *= decay
    return q


def _matern_with_slope(q: Array) -> tuple[Array, Array]:
    linear, decay = _matern_factors(q)
    linear *= decay
    q *= decay
    q *= 1 / 3
    q += linear
    linear *= -1 / 6
    return q, linear


def _rational(q: Array) -> Array:
    q += 12
    np.divide(12, q, out=q)
    return np.square(q, out=q)


def _rational_with_slope(q: Array) -> tuple[Array, Array]:
    q += 12
    np.divide(12, q, out=q)
    value = q * q
    q *= value
    q *= -1 / 6
    return value, q


MATERN = Kernel(_matern, _matern_with_slope)
"""Matérn 5/2: (1 + r + r²/3)·exp(−r)."""

RATIONAL = Kernel(_rational, _rational_with_slope)
"""(1 + q/12)⁻²: as curved as MATERN at 0, but analytic, and so better on smooth responses."""
