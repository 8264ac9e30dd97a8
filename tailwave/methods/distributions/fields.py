"""A quantity that varies along a length, as a sum of modes with independent normal amplitudes.

This is the Karhunen-Loève expansion (Ghanem and Spanos, Stochastic Finite Elements, 1991):
g(z) = Σ √λ_i·f_i(z)·ξ_i has unit variance when every mode is kept. Methods see the ξ_i, and the
solver the values at evenly spaced positions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh, toeplitz
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

from tailwave.core.arrays import Array

CORRELATIONS: dict[str, Callable[[Array], Array]] = {
    "exponential": lambda r: np.exp(-r),
    "gaussian": lambda r: np.exp(-(r**2)),
    "matern": lambda r: (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r),
}
"""Of two points r correlation lengths apart. Matérn's smoothness is 3/2."""

_ROUNDING = 1e-10  # of the largest eigenvalue: a smaller one is the matrix's rounding error
_EXACT, _ROUGH = 1e-7, 0.02  # deviations: the least and the most error that given values may have
_UNRELATED = 1e-6  # neighbours less correlated than this leave the eigenvectors to chance


def exponential_modes(span: float, length: float, terms: int, z: Array) -> tuple[Array, Array]:
    """The eigenvalues λ (terms,) of exp(−|z − z′|/b) on 0 to L, and the modes f (len(z), terms).

    With L the `span` and b the `length`, w_i solves w·L/2 + atan(w·b) = iπ/2, λ_i is
    2b/(1 + b²w_i²), and f_i is a cosine (i odd) or a sine of w_i·(z − L/2).
    """
    ratio, order = length / span, np.arange(1, terms + 1)

    def phase(t: float, i: int) -> float:
        return t / 2 - math.atan2(1, t * ratio) - (i - 1) * math.pi / 2

    w = np.array([brentq(phase, (i - 1) * math.pi, i * math.pi, (i,)) for i in order]) / span
    eigenvalues, angle = 2 * length / (1 + (length * w) ** 2), np.outer(z - span / 2, w)
    waves = np.where(order % 2, np.cos(angle), np.sin(angle))
    return eigenvalues, waves / np.sqrt((span + eigenvalues) / 2)


def _matrix_modes(correlation: Array) -> Array:
    """√λ·f (points, modes), largest first, from the `correlation` of the first point with each."""
    if correlation[1] < _UNRELATED:
        return np.eye(len(correlation))
    with threadpool_limits(1):
        eigenvalues, vectors = (part[..., ::-1] for part in eigh(toeplitz(correlation)))
    kept = eigenvalues > _ROUNDING * eigenvalues[0]
    # The sign of an eigenvector is arbitrary, and a stored ξ must mean the same on every machine.
    return np.asarray((vectors * np.copysign(np.sqrt(np.abs(eigenvalues)), vectors[0]))[:, kept])


@dataclass(frozen=True)
class RandomField:
    """The values at `positions` (points,) are `centre` + `spread`·g, with g = `modes` @ ξ.

    If it is `lognormal` they are `centre`·exp(s·g − s²·v/2), with s the `spread` of the logarithm
    and v the variance of g, so that `centre` is the mean however few modes are kept.
    `share` is the part of the variance that the `modes` (points, terms) hold.
    """

    positions: Array
    modes: Array
    share: float
    centre: float
    spread: float
    lognormal: bool

    @property
    def terms(self) -> int:
        return int(self.modes.shape[1])

    @cached_property
    def _variance(self) -> Array:
        return np.asarray(np.square(self.modes).sum(axis=1))

    def _from_normal(self, g: Array) -> Array:
        if not self.lognormal:
            return self.centre + self.spread * g
        values: Array = self.centre * np.exp(self.spread * g - self.spread**2 * self._variance / 2)
        return values

    def values(self, xi: Array) -> Array:
        """(n, points) from the amplitudes `xi` (n, terms)."""
        # BLAS would round a row differently among other rows, and a point must give one solve.
        return self._from_normal(np.einsum("nt,pt->np", xi, self.modes))

    def level(self, score: float) -> Array:
        """(points,): the quantile at each position that has this normal `score`."""
        return self._from_normal(score * np.sqrt(self._variance))

    def amplitudes(self, values: Array, error: float) -> Array:
        """The ξ (n, terms) of `values` (n, points); NaN for a row that is no shape of this field.

        The values may be off by `error`. Dividing that by a weak mode would
        make it a huge amplitude, so ξ is its posterior mean (ridge regression).
        """
        deviation = self.spread * (self.centre if self.lognormal else 1)
        error = min(max(error / deviation, _EXACT), _ROUGH)
        with np.errstate(all="ignore"):
            g = (values - self.centre) / self.spread
            if self.lognormal:
                g = np.log(values / self.centre) / self.spread + self.spread * self._variance / 2
        left, strength, right = np.linalg.svd(self.modes, full_matrices=False)
        g = np.where(np.isfinite(g), g, np.nan)
        xi = (g @ left) * (strength / (strength**2 + error**2)) @ right
        missed = np.sqrt(np.mean(np.square(xi @ self.modes.T - g), axis=1, keepdims=True))
        return np.where(missed <= max(3 * error, _ROUGH / 10), xi, np.nan)


def expansion(
    positions: Array, covariance: str, length: float, terms: int | None
) -> tuple[Array, float]:
    """The modes √λ·f (points, terms) at evenly spaced `positions`, and their share of the variance.

    With every mode kept, the values have exactly the stated correlation.
    """
    z, points = positions - positions[0], len(positions)
    if covariance == "exponential" and terms is not None and terms < points:
        eigenvalues, waves = exponential_modes(z[-1], length, terms, z)
        return waves * np.sqrt(eigenvalues), float(eigenvalues.sum() / z[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        modes = _matrix_modes(np.nan_to_num(CORRELATIONS[covariance](z / length)))
    if terms is None or terms >= modes.shape[1]:
        return modes, 1.0
    return modes[:, :terms], float(np.square(modes[:, :terms]).sum() / points)
