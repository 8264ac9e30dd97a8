"""The real model as the coarse one, moved and scaled: f(x) = a + ρ·c(x + δ + s∘x).

A coarse mesh errs mostly by moving the resonances, which a scaled sum (Kennedy and O'Hagan,
Biometrika 87, 2000) cannot follow. So the inputs are mapped too, as in space mapping (Bandler and
others, IEEE Trans. MTT 52, 2004). This is the trend of a universal kriging.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailwave.core.arrays import Array

# The prior's deviations: a is in deviations of the real outputs, and δ in those of each input.
_OFFSET, _GAIN, _SHIFT, _STRETCH = 3.0, 0.5, 0.5, 0.05
_STEP = 1e-3  # of the finite differences in x: under a sharp resonance's width


@dataclass(frozen=True)
class Shifted:
    """A `Trend`. `coarse` gives c (n,) at features (n, d), on the scale of the real outputs, and
    `doubt` its variance. `theta` is a, ρ, δ (d,) and s (d,)."""

    coarse: Callable[[Array], Array]
    doubt: Callable[[Array], Array]
    theta: Array

    @staticmethod
    def unmoved(d: int) -> Array:
        """The `theta` of a coarse model that is exact."""
        return np.append([0.0, 1.0], np.zeros(2 * d))

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        d = len(self.theta) // 2 - 1
        return self.unmoved(d), np.append([_OFFSET, _GAIN], np.repeat([_SHIFT, _STRETCH], d))

    def moved(self, theta: Array) -> Self:
        return replace(self, theta=theta)

    def mapped(self, x: Array) -> Array:
        shift, stretch = self.theta[2:].reshape(2, -1)
        return np.asarray(x + shift + stretch * x)

    def value(self, x: Array) -> Array:
        return np.asarray(self.theta[0] + self.theta[1] * self.coarse(self.mapped(x)))

    def jacobian(self, x: Array) -> Array:
        n, d = x.shape
        around = self.mapped(x) + _STEP * np.eye(d + 1, d, -1)[:, None]
        c = self.coarse(around.reshape(-1, d)).reshape(d + 1, n)
        slopes = self.theta[1] * (c[1:] - c[0]).T / _STEP
        return np.column_stack([np.ones(n), c[0], slopes, slopes * x])

    def variance(self, x: Array) -> Array:
        return np.asarray(self.theta[1] ** 2 * self.doubt(self.mapped(x)))
