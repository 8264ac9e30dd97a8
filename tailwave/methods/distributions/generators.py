"""The Clayton, Frank and Gumbel generators ψ, in logarithms so that both tails keep their digits.

With t_i = ψ⁻¹(Φ(z_i)) and S = Σ t_i, every family has a `level` L, increasing in S, such that

    |ψ⁽ᵏ⁾(S)| = exp(−e^(αL)) · Σ_j exp(b_j − c_j L),

where the first factor is Gumbel's alone (Hofert, Mächler and McNeil, J. Multivariate Anal. 110,
2012, give the derivatives). An input enters through its `load` g, and raises the level by
log(1 + exp(g − offset(L))).
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import integrate, optimize
from scipy.special import exprel, gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

from tailwave.core.arrays import Array

TINY = 1e-300
MOST_TAU = 0.98
"""Inputs that are tied more closely are one input, and θ grows beyond what floats can follow."""
_DEBYE_END = 60  # the Debye integrand is under 1e-24 from here on


def softplus(x: Array) -> Array:
    """log(1 + eˣ)"""
    return np.asarray(np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))))


def log_expm1(x: Array) -> Array:
    """log(eˣ − 1), the inverse of `softplus`."""
    return np.asarray(x + np.log(-np.expm1(-np.maximum(x, TINY))))


def score_of(hazard: Array) -> Array:
    """The z for which −log Φ(z) is `hazard`."""
    return np.asarray(ndtri_exp(-np.maximum(hazard, TINY)))


def hazard_of(z: Array) -> Array:
    """−log Φ(z)"""
    return np.asarray(np.maximum(-log_ndtr(z), TINY))


class Generator(Protocol):
    @property
    def alpha(self) -> float:
        """α, or 0 where the first factor is absent."""

    def load(self, z: Array) -> Array:
        """g of inputs with the normal scores `z`."""

    def score(self, load: Array) -> Array:
        """The inverse of `load`."""

    def level(self, load: Array) -> Array:
        """The level of one input alone."""

    def offset(self, level: Array) -> Array:
        """What the next input's load is measured from, at this `level`."""

    def terms(self, k: int) -> tuple[Array, Array]:
        """b and c of the k-th derivative."""


@dataclass(frozen=True)
class Clayton:
    """ψ(t) = (1 + t)^(−1/θ), with L = log(1 + S) and g = log t."""

    theta: float
    alpha = 0.0

    def load(self, z: Array) -> Array:
        return log_expm1(self.theta * hazard_of(z))

    def score(self, load: Array) -> Array:
        return score_of(softplus(load) / self.theta)

    def level(self, load: Array) -> Array:
        return softplus(load)

    def offset(self, level: Array) -> Array:
        return level

    def terms(self, k: int) -> tuple[Array, Array]:
        c = np.array([1 / self.theta + k])
        return gammaln(c) - gammaln(1 / self.theta), c


@dataclass(frozen=True)
class Gumbel:
    """ψ(t) = exp(−t^(1/θ)), with L = log S and g = log t."""

    theta: float

    @property
    def alpha(self) -> float:
        return 1 / self.theta

    def load(self, z: Array) -> Array:
        return np.asarray(self.theta * np.log(hazard_of(z)))

    def score(self, load: Array) -> Array:
        return score_of(np.exp(load / self.theta))

    def level(self, load: Array) -> Array:
        return load

    def offset(self, level: Array) -> Array:
        return level

    def terms(self, k: int) -> tuple[Array, Array]:
        b = np.array([math.log(self.alpha)])
        for order in range(1, k):
            kept = b + np.log(order - self.alpha * np.arange(1, order + 1))
            b = np.logaddexp(np.r_[kept, -np.inf], np.r_[-np.inf, b + math.log(self.alpha)])
        return b, k - self.alpha * np.arange(1, k + 1)


@dataclass(frozen=True)
class Frank:
    """ψ(t) = −log(1 − m e⁻ᵗ)/θ with m = 1 − e^(−θ); L = log(e^S/m − 1) and g = log(eᵗ − 1)."""

    theta: float
    alpha = 0.0

    @property
    def _log_m(self) -> float:
        return math.log(-math.expm1(-self.theta))

    def load(self, z: Array) -> Array:
        under, over = self.theta * ndtr(z), self.theta * ndtr(-z)
        return np.asarray(log_expm1(over) - over - log_expm1(under))

    def score(self, load: Array) -> Array:
        under = softplus(-self.level(load))
        over = softplus(self.theta + self._log_m - softplus(-load))
        z = ndtri(np.maximum(np.minimum(under, over) / self.theta, TINY))
        return np.asarray(np.where(under < over, z, -z))

    def level(self, load: Array) -> Array:
        return softplus(load + self.theta) - self.theta - self._log_m

    def offset(self, level: Array) -> Array:
        return -softplus(-level)

    def terms(self, k: int) -> tuple[Array, Array]:
        b = np.array([-math.log(self.theta)])
        for order in range(1, k):
            b = b + np.log(np.arange(1, order + 1))
            b = np.logaddexp(np.r_[b, -np.inf], np.r_[-np.inf, b])
        return b, np.arange(1.0, k + 1)


GENERATORS: dict[str, type[Clayton | Frank | Gumbel]] = {
    "clayton": Clayton,
    "frank": Frank,
    "gumbel": Gumbel,
}


def tau_of(family: str, theta: float) -> float:
    """Kendall's τ of any two of the inputs."""
    if family == "frank":
        debye = integrate.quad(lambda t: 1 / exprel(t), 0, min(theta, _DEBYE_END))[0] / theta
        return float(1 - 4 * (1 - debye) / theta)
    return theta / (theta + 2) if family == "clayton" else 1 - 1 / theta


def theta_of(family: str, tau: float) -> float:
    """The parameter that gives a Kendall's τ between 0 and 1."""
    if family == "frank":
        # τ lies between 1 − 4/θ and θ/9.
        return float(optimize.brentq(lambda t: tau_of(family, t) - tau, 8 * tau, 5 / (1 - tau)))
    return 2 * tau / (1 - tau) if family == "clayton" else 1 / (1 - tau)
