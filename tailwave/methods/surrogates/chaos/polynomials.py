"""Polynomials that are orthonormal under a distribution, by the Stieltjes procedure.

They follow b[k+1]·p[k+1] = (t − a[k])·p[k] − b[k]·p[k−1] (Gautschi, Orthogonal Polynomials, 2004).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Discrete, Marginal

HIGHEST = 16
"""The degree up to which `_SCORES` keep the polynomials orthonormal."""
_SCORES = np.linspace(-13, 13, 1301)  # a trapezoid rule for the normal distribution
_DENSITY = np.exp(-(_SCORES**2) / 2)


@dataclass(frozen=True)
class Polynomials:
    """The coefficients `a` and `b` (degree + 1,) of the recurrence."""

    a: Array
    b: Array

    @classmethod
    def under(cls, t: Array, weight: Array, highest: int = HIGHEST) -> "Polynomials":
        """A distribution of n distinct values `t` has polynomials up to the degree n − 1 only."""
        weight = weight / weight.sum()
        a, b, before, p = [weight @ t], [0.0], np.zeros(len(t)), np.ones(len(t))
        for _ in range(min(highest, len(np.unique(t)) - 1)):
            rest = (t - a[-1]) * p - b[-1] * before
            b.append(float(np.sqrt(weight @ rest**2)))
            before, p = p, rest / b[-1]
            a.append(weight @ (t * p**2))
        return cls(np.array(a), np.array(b))

    @classmethod
    def of(cls, marginal: Marginal | None) -> "Polynomials":
        """In the feature of an input, or in a standard normal for None."""
        if isinstance(marginal, Discrete):
            t = marginal.feature(marginal.score(marginal.values))
            return cls.under(t, marginal.probabilities)
        return cls.under(_SCORES if marginal is None else marginal.feature(_SCORES), _DENSITY)

    @property
    def degree(self) -> int:
        return len(self.a) - 1

    def table(self, t: Array, degree: int) -> Array:
        """(degree + 1, n): each polynomial from degree 0, at the points `t` (n,)."""
        p = np.ones((degree + 1, len(t)))
        for k in range(degree):
            p[k + 1] = ((t - self.a[k]) * p[k] - self.b[k] * p[k - 1]) / self.b[k + 1]
        return p

    def gauss(self, count: int) -> tuple[Array, Array]:
        """Nodes and weights, by Golub and Welsch."""
        nodes, vectors = eigh_tridiagonal(self.a[:count], self.b[1:count])
        return nodes, vectors[0] ** 2
