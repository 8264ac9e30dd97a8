"""On which side of a jump a point lies: a probit classifier.

Solves fall cleanly on either side, where a Laplace approximation would be far too unsure, so the
posterior is found by expectation propagation (Minka, 2001).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.kernels import squared_distances

_SWEEPS, _DAMPING = 14, 0.75
_CENTRES = 40
_HOPELESS = 0.5  # of cost for each solve, where a coin has 0.69: no finer terms would save it


@dataclass(frozen=True)
class Terms:
    """The classifier is linear in the inputs, and quadratic in the `curved` ones. The distances to
    some `centres`, along these too, let it turn corners. The prior deviation of a coefficient is
    `sharpness`, times `curvature` for a term that is not linear."""

    curved: Array
    centres: Array
    sharpness: float
    curvature: float

    def at(self, x: Array) -> Array:
        curved = x[:, self.curved]
        first, second = np.triu_indices(len(self.curved))
        distances = np.sqrt(squared_distances(curved, self.centres[:, self.curved]) + 1e-3)
        curves = np.column_stack([curved[:, first] * curved[:, second], distances])
        terms = np.column_stack([np.ones(len(x)), x, self.curvature * curves])
        return np.asarray(self.sharpness * terms)


@dataclass(frozen=True)
class Classifier:
    """The coefficients of the terms have this `mean`, and a covariance of `root` times its
    transpose. `held_out` is each solve's normal score of side +1, as the others predict it."""

    terms: Terms
    mean: Array
    root: Array
    held_out: Array

    def cost(self, side: Array) -> float:
        return -float(log_ndtr(side * self.held_out).sum())

    def score(self, x: Array) -> Array:
        terms = self.terms.at(x)
        return np.asarray(terms @ self.mean / np.sqrt(1 + np.square(terms @ self.root).sum(axis=1)))

    def chance(self, x: Array) -> Array:
        """Of side +1."""
        return np.asarray(ndtr(self.score(x)))

    def correlation(self, x: Array) -> Array:
        spread = self.terms.at(x) @ self.root
        spread /= np.linalg.norm(spread, axis=1, keepdims=True)
        return np.asarray(spread @ spread.T)


def fit_classifier(chosen: Terms, x: Array, side: Array) -> Classifier:
    """Each solve is stood in for by a normal factor, of precision τ and mean ν/τ."""
    terms, tau, nu = chosen.at(x), np.zeros(len(x)), np.zeros(len(x))
    for _ in range(_SWEEPS):
        precision = np.eye(terms.shape[1]) + terms.T * tau @ terms
        root = np.linalg.inv(np.linalg.cholesky(precision)).T
        mean = root @ (root.T @ (terms.T @ nu))
        variance = np.square(terms @ root).sum(axis=1)
        others_variance = variance / np.maximum(1 - tau * variance, 1e-9)
        others_mean = others_variance * (terms @ mean / variance - nu)
        spread = np.sqrt(1 + others_variance)
        z = side * others_mean / spread
        hazard = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        shrink = np.clip(hazard * (z + hazard), 0, 1) / spread**2
        kept = 1 - others_variance * shrink
        tau += _DAMPING * (shrink / kept - tau)
        nu += _DAMPING * ((side * hazard / spread + others_mean * shrink) / kept - nu)
    return Classifier(chosen, mean, root, side * z)


def find_classifier(x: Array, side: Array) -> Classifier:
    """The one that best predicts the `side`, −1 or +1, of each row of the features `x`."""
    d = x.shape[1]
    squared = np.column_stack([x, 0.3 * x * x])
    rough = fit_classifier(Terms(np.arange(0), x[:0], 3, 0), squared, side)
    if rough.cost(side) > _HOPELESS * len(x):
        return fit_classifier(Terms(np.arange(0), x[:0], 3, 0), x, side)
    ranked = np.argsort(-np.hypot(*rough.mean[1:].reshape(2, d)))
    nearest = x[np.argsort(side * rough.held_out)[:_CENTRES]]
    choices = [Terms(ranked[:0], x[:0], sharpness, 0) for sharpness in (10, 100)]
    choices += [Terms(ranked[:4], x[:0], 30, curvature) for curvature in (0.03, 0.5)]
    choices += [Terms(ranked[:count], nearest, 30, 0.5) for count in range(2, min(d, 3) + 1)]
    return min((fit_classifier(terms, x, side) for terms in choices), key=lambda b: b.cost(side))
