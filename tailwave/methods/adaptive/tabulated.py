"""Curves of the output, such as a susceptibility's, averaged over a surrogate's predictions."""

from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.stress.distribution import Curves
from tailwave.methods.surrogates.protocol import Surrogate

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Tabulated:
    """`table` has a row per curve, and a column for each t of the `grid`."""

    grid: Array
    table: Array

    @classmethod
    def of(cls, curves: Curves, surrogate: Surrogate, t: Array, std: Array) -> "Tabulated":
        """Dense where the predictions `t` are."""
        reach = np.quantile(t[:, None] + std[:, None] * _NODES, np.linspace(0, 1, 768))
        grid = np.union1d(reach, np.linspace(reach[0], reach[-1] + 1e-9, 256))
        return cls(grid, curves(surrogate.output(grid)))

    def _placed(self, t: Array) -> tuple[Array, Array]:
        position = np.interp(t, self.grid, np.arange(len(self.grid)) * (1 - 1e-12))
        return position.astype(int), position % 1

    def at(self, t: Array) -> Array:
        cell, part = self._placed(t)
        return np.asarray(self.table[:, cell] * (1 - part) + self.table[:, cell + 1] * part)

    def expected(self, t: Array, std: Array) -> Array:
        """At each normal prediction."""
        return np.tensordot(_WEIGHTS, [self.at(t + node * std) for node in _NODES], 1)

    def total(self, t: Array, std: Array, weight: Array, power: int = 1) -> Array:
        """The weighted sum of the expected curves, or of a power of them."""
        cell, part = self._placed((t[:, None] + std[:, None] * _NODES).ravel())
        each, size = np.outer(weight, _WEIGHTS).ravel(), len(self.grid)
        bins = np.bincount(cell, each * (1 - part), size) + np.bincount(cell + 1, each * part, size)
        return np.asarray(self.table**power @ bins)
