"""The uncertain inputs together.

Three coordinates, each with a row per point: `u` are independent standard normals, `z` the normal
scores of the inputs (equal to `u` without dependence), and `x` the values in the declared units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.laws.marginals import Marginal


class Copula(Protocol):
    def couple(self, u: Array) -> Array:
        """From `u` to `z`."""

    def uncouple(self, z: Array) -> Array:
        """From `z` to `u`."""

    def log_density(self, z: Array) -> Array:
        """The logarithm of the copula's density at Φ(z)."""


@dataclass(frozen=True)
class Space:
    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    copula: Copula | None = None

    @property
    def dimension(self) -> int:
        return len(self.names)

    def _by_column(self, table: Array, function: Callable[[Marginal, Array], Array]) -> Array:
        columns = np.ascontiguousarray(table.T)
        pairs = zip(self.marginals, columns, strict=True)
        return np.array([function(marginal, column) for marginal, column in pairs]).T

    def _coupled(self, u: Array) -> Array:
        return u if self.copula is None else self.copula.couple(u)

    def values(self, u: Array) -> Array:
        """From `u` to `x`."""
        return np.ascontiguousarray(self._by_column(self._coupled(u), lambda m, z: m.value(z)))

    def scores(self, x: Array) -> Array:
        """From `x` to `z`."""
        return self._by_column(x, lambda m, column: m.score(column))

    def normals(self, x: Array) -> Array:
        """From `x` to `u`."""
        z = self.scores(x)
        return z if self.copula is None else self.copula.uncouple(z)

    def features(self, x: Array) -> Array:
        """The coordinates that a surrogate sees, from `x`."""
        return self._by_column(x, lambda m, column: m.feature(m.score(column)))

    def features_at(self, u: Array) -> Array:
        """The coordinates that a surrogate sees, from `u`."""
        return self._by_column(self._coupled(u), lambda m, z: m.feature(z))

    def log_density(self, x: Array) -> Array:
        total: Array = self._by_column(x, lambda m, column: m.log_density(column)).sum(axis=1)
        return total if self.copula is None else total + self.copula.log_density(self.scores(x))
