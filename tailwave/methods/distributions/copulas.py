"""What a copula does, the Gaussian one, and copulas side by side or one after another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tailwave.core.arrays import Array


class Copula(Protocol):
    """Each method takes (n, d). `couple` is the inverse Rosenblatt transform, in normal scores."""

    def couple(self, u: Array) -> Array:
        """From `u` to `z`."""

    def uncouple(self, z: Array) -> Array:
        """From `z` to `u`."""

    def log_density(self, z: Array) -> Array:
        """The logarithm of the copula's density at Φ(z)."""


@dataclass(frozen=True)
class Gaussian:
    """`matrix` is the correlation of the normal scores, z = Lu with L its Cholesky factor."""

    matrix: Array

    @cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self.matrix)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self._factor)

    def couple(self, u: Array) -> Array:
        return np.asarray(u @ self._factor.T)

    def uncouple(self, z: Array) -> Array:
        return np.asarray(z @ self._inverse.T)

    def log_density(self, z: Array) -> Array:
        u = self.uncouple(z)
        squares: Array = np.einsum("ij,ij->i", z - u, z + u)
        return squares / 2 - float(np.log(np.diag(self._factor)).sum())


Group = tuple[list[int], Copula]
"""Columns, and the copula that joins them."""


@dataclass(frozen=True)
class Groups:
    """Groups of inputs that are independent of each other, and of the inputs in no group."""

    groups: tuple[Group, ...]

    def _by_group(self, table: Array, function: Callable[[Copula, Array], Array]) -> Array:
        result = np.array(table, dtype=float)
        for columns, copula in self.groups:
            result[:, columns] = function(copula, table[:, columns])
        return result

    def couple(self, u: Array) -> Array:
        return self._by_group(u, lambda copula, part: copula.couple(part))

    def uncouple(self, z: Array) -> Array:
        return self._by_group(z, lambda copula, part: copula.uncouple(part))

    def log_density(self, z: Array) -> Array:
        parts = (copula.log_density(z[:, columns]) for columns, copula in self.groups)
        return sum(parts, np.zeros(len(z)))


@dataclass(frozen=True)
class Chained:
    """`first` joins the normals that `second` takes as independent."""

    first: Copula
    second: Copula

    def couple(self, u: Array) -> Array:
        return self.second.couple(self.first.couple(u))

    def uncouple(self, z: Array) -> Array:
        return self.first.uncouple(self.second.uncouple(z))

    def log_density(self, z: Array) -> Array:
        first = self.first.log_density(self.second.uncouple(z))
        return np.asarray(self.second.log_density(z) + first)
