"""The distribution of one input, as a map from and to its normal score z = Φ⁻¹(F(x))."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array

_FAR = 8  # a score beyond this has a probability under 1e-15
_GRID = np.linspace(-_FAR, _FAR, 4001)  # straight lines between these are right to 1e-6
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(64)


class Marginal(Protocol):
    """Each method maps an array (n,) to another."""

    def value(self, z: Array) -> Array:
        """x = F⁻¹(Φ(z))."""

    def score(self, x: Array) -> Array:
        """z = Φ⁻¹(F(x)); the middle of its step, for a discrete value."""

    def feature(self, z: Array) -> Array:
        """The coordinate that a surrogate sees, of about unit variance."""

    def log_density(self, x: Array) -> Array:
        """−∞ where the distribution rules `x` out."""


@dataclass(frozen=True)
class Continuous:
    """A frozen SciPy distribution (or anything with its methods), truncated to `low` and `high`."""

    distribution: Any
    low: float = -math.inf
    high: float = math.inf

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return max(float(low), self.low), min(float(high), self.high)

    @cached_property
    def _cut(self) -> tuple[float, float]:
        return float(self.distribution.cdf(self.low)), float(self.distribution.sf(self.high))

    @property
    def mass(self) -> float:
        """The probability that the truncation keeps."""
        return 1 - sum(self._cut)

    def value(self, z: Array) -> Array:
        # Each half is reached from its own end, so both tails keep their precision.
        below, above = self._cut
        tail, upper = ndtr(-np.abs(z)) * self.mass, z > 0
        x = np.empty(np.shape(z))
        x[upper] = self.distribution.isf(above + tail[upper])
        x[~upper] = self.distribution.ppf(below + tail[~upper])
        return np.clip(x, *self.support)

    def score(self, x: Array) -> Array:
        below, above = self._cut
        under, over = self.distribution.cdf(x) - below, self.distribution.sf(x) - above
        z = ndtri(np.clip(np.minimum(under, over) / self.mass, 1e-300, 0.5))
        return np.asarray(np.where(under < over, z, -z))

    @cached_property
    def _standardised(self) -> Array:
        x, weights = self.value(_NODES), _WEIGHTS / _WEIGHTS.sum()
        mean = weights @ x
        return np.asarray((self.value(_GRID) - mean) / math.sqrt(weights @ (x - mean) ** 2))

    def feature(self, z: Array) -> Array:
        # A response is smooth in a bounded input's value, and flattens out in its score.
        if not np.isfinite(self.support).all():
            return z
        position = (np.clip(z, -_FAR, _FAR - 1e-9) + _FAR) * ((len(_GRID) - 1) / (2 * _FAR))
        cell, table = position.astype(np.intp), self._standardised
        return np.asarray(table[cell] + (position - cell) * np.diff(table)[cell])

    def log_density(self, x: Array) -> Array:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.distribution.logpdf(x) - math.log(self.mass), -np.inf)


class _StandardNormal(Continuous):
    """Its value is its score, which spares a field of many modes most of SciPy's time."""

    def value(self, z: Array) -> Array:
        return z

    def score(self, x: Array) -> Array:
        return x

    def feature(self, z: Array) -> Array:
        return z

    def log_density(self, x: Array) -> Array:
        return np.asarray(-(x**2 + math.log(2 * math.pi)) / 2)


STANDARD_NORMAL = _StandardNormal(stats.norm())


@dataclass(frozen=True)
class Discrete:
    """Increasing `values` with their `probabilities`."""

    values: Array
    probabilities: Array

    def value(self, z: Array) -> Array:
        return self.values[np.searchsorted(ndtri(np.cumsum(self.probabilities)[:-1]), z)]

    def _nearest(self, x: Array) -> Array:
        return np.searchsorted((self.values[1:] + self.values[:-1]) / 2, x)

    def score(self, x: Array) -> Array:
        middles: Array = ndtri(np.cumsum(self.probabilities) - self.probabilities / 2)
        return middles[self._nearest(x)]

    def feature(self, z: Array) -> Array:
        mean = self.probabilities @ self.values
        spread = math.sqrt(self.probabilities @ (self.values - mean) ** 2)
        return np.asarray((self.value(z) - mean) / spread)

    def log_density(self, x: Array) -> Array:
        nearest = self._nearest(x)
        return np.where(self.values[nearest] == x, np.log(self.probabilities[nearest]), -np.inf)


def mass_outside(new: Marginal, old: Marginal) -> float:
    """The probability that `new` gives to values that `old` never takes."""
    if isinstance(new, Discrete):
        if isinstance(old, Discrete):
            return float(new.probabilities @ ~np.isin(new.values, old.values))
        return 1.0
    if not isinstance(old, Continuous):
        return 1.0
    ends = new.score(np.array(old.support))
    return float(ndtr(ends[0]) + ndtr(-ends[1]))
