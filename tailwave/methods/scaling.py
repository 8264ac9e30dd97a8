"""Columns of any unit, brought to one size."""

from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array


@dataclass(frozen=True)
class Scaling:
    """To zero mean and unit variance, whatever the unit. A constant has an infinite spread."""

    centre: Array
    spread: Array

    @classmethod
    def of(cls, table: Array, rounding: float = 1e-14) -> "Scaling":
        """A column that spreads less than `rounding` times its mean is a constant."""
        centre, spread = table.mean(axis=0), table.std(axis=0)
        return cls(centre, np.where(spread > rounding * np.abs(centre), spread, np.inf))

    def __call__(self, table: Array) -> Array:
        return np.asarray((table - self.centre) / self.spread)
