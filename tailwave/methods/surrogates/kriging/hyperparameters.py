"""The hyperparameters of the adaptive method's kriging, and their likelihood.

Beyond a length scale for each input, the kriging learns:
- a *warp* of each input, since a response may vary faster at one end;
- two *ridges*, oblique directions, since resonances follow combinations of inputs;
- the *power* of the output's scale;
- a *gain* for each input, taken out before the power, since many inputs only multiply the stress.
Priors keep each of these at rest unless the solves ask for it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.kernels import MATERN, RATIONAL, Kernel
from tailwave.methods.surrogates.kriging.process import deviance
from tailwave.methods.surrogates.kriging.scale import Base, manly

KERNELS = (RATIONAL, MATERN)
RIDGES = 2
_RATE_PRIOR, _WARP_PRIOR, _GAIN_PRIOR, _RIDGE_PRIOR = 2.0, 0.3, 0.5, 0.6


def _softened(x: Array) -> Array:
    """A warp adds a multiple of this to x, which stays increasing while the multiple is under 1."""
    return np.asarray(np.sqrt(4 + x * x) - 2)


@dataclass(frozen=True)
class Hyperparameters:
    """`theta` holds the log rates, the warps, the gains, the ridges, the power, the log noise."""

    kernel_index: int
    base: Base
    theta: Array

    @classmethod
    def from_array(cls, stored: Array, dimension: int) -> "Hyperparameters | None":
        fits = len(stored) == 4 + (3 + RIDGES) * dimension
        return cls(int(stored[0]), Base(int(stored[1])), stored[2:]) if fits else None

    def to_array(self) -> Array:
        return np.concatenate([[self.kernel_index, self.base], self.theta])

    def without_last_input(self) -> "Hyperparameters":
        rows = self.theta[:-2].reshape(3 + RIDGES, -1)
        return replace(self, theta=np.append(rows[:, :-1], self.theta[-2:]))

    @property
    def kernel(self) -> Kernel:
        return KERNELS[self.kernel_index]

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array, Array]:
        rows = self.theta[:-2].reshape(3 + RIDGES, -1)
        return rows[0], rows[1], rows[2], rows[3:]

    @property
    def power(self) -> float:
        return float(self.theta[-2])

    @property
    def noise(self) -> float:
        """Over the process's variance."""
        return math.exp(self.theta[-1])

    def gain(self, x: Array) -> Array:
        return np.asarray(x @ self._parts[2])

    def embed(self, x: Array) -> Array:
        """The coordinates in which correlation depends on distance alone."""
        log_rates, warps, _, ridges = self._parts
        warped = x + warps * _softened(x)
        return np.hstack([warped * np.exp(log_rates), warped @ ridges.T])

    def _prior(self) -> tuple[float, Array]:
        log_rates, warps, gains, ridges = self._parts
        spreads = np.array([[_RATE_PRIOR], [_WARP_PRIOR], [_GAIN_PRIOR]])
        normal = np.array([log_rates - log_rates.mean(), warps, gains]) / spreads
        # Laplace's prior, rounded at 0: most inputs take no part in a ridge.
        size, rarity = np.sqrt(ridges**2 + 1e-4), math.sqrt(len(warps)) / _RIDGE_PRIOR
        value = ((normal**2).sum() + (self.power / 2) ** 2) / 2 + rarity * size.sum()
        gradient = np.vstack([normal / spreads, rarity * ridges / size])
        return float(value), np.append(gradient, [self.power / 4, 0])

    def cost(self, x: Array, v: Array) -> tuple[float, Array]:
        """Minus the log posterior for the based outputs `v`, and its gradient in `theta`."""
        (log_rates, warps, _, ridges), d = self._parts, x.shape[1]
        v = v - self.gain(x)
        z, (t, by_power) = self.embed(x), manly(v, self.power)
        found = deviance(self.kernel, z, t, self.noise)
        by_axes, by_ridges, soft = found.by_z[:, :d], found.by_z[:, d:], _softened(x)
        gradient = [
            (by_axes * z[:, :d]).sum(axis=0),
            ((by_axes * np.exp(log_rates) + by_ridges @ ridges) * soft).sum(axis=0),
            (self.power - found.by_y * (1 + self.power * t)) @ x,
            (by_ridges.T @ (x + warps * soft)).ravel(),
            [found.by_y @ by_power - v.sum(), self.noise * found.by_noise.sum()],
        ]
        # With few solves for so many parameters, the likelihood's maximum is mostly luck.
        (prior, by_prior), firm = self._prior(), 1 + (9 * d / len(v)) ** 2
        cost = found.value - self.power * v.sum() + firm * prior
        return cost, np.concatenate(gradient) + firm * by_prior
