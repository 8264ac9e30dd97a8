"""Densities to draw from, in standard normal coordinates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from tailwave.core.arrays import Array
from tailwave.methods.pool import sobol_normals

_BLOCK = 2000  # points at a time, each against every centre
# `wide` adds this much to the mean of |u|², which takes it to a β of about 4 in any dimension.
_REACH, _WIDEST = 12, 2.5


@dataclass(frozen=True)
class Mixture:
    """Of normals with independent coordinates: a row of `centres` and `widths` for each."""

    centres: Array
    widths: Array
    shares: Array

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """(size, d) scrambled Sobol points, whose first coordinate picks the component."""
        normals = sobol_normals(size, 1 + self.centres.shape[1], rng)
        which = np.searchsorted(np.cumsum(self.shares)[:-1], ndtr(normals[:, 0]))
        return np.asarray(self.centres[which] + self.widths[which] * normals[:, 1:])

    def ratio(self, u: Array) -> Array:
        """(n,): the standard normal density over this one, at `u` (n, d)."""
        return np.asarray(np.exp(-self.log_gain(u)))

    def log_gain(self, u: Array) -> Array:
        """(n,): the logarithm of this density over the standard normal one."""
        precision = self.widths**-2.0
        constant = np.log(self.shares) - np.log(self.widths).sum(axis=1)
        constant -= (self.centres**2 * precision).sum(axis=1) / 2
        logs = [
            logsumexp(b**2 @ (1 - precision.T) / 2 + b @ (self.centres * precision).T + constant, 1)
            for b in np.array_split(u, 1 + len(u) // _BLOCK)
        ]
        return np.concatenate(logs)


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    """One mixture of several, each in proportion to its number."""
    shares = np.concatenate([share * part.shares for share, part in parts])
    return Mixture(
        np.concatenate([part.centres for _, part in parts]),
        np.concatenate([part.widths for _, part in parts]),
        shares / shares.sum(),
    )


def wide(dimension: int) -> Mixture:
    """Reaches the tails in every direction. In many dimensions, a little more width does."""
    width = min(math.sqrt(1 + _REACH / dimension), _WIDEST)
    return Mixture(np.zeros((1, dimension)), np.full((1, dimension), width), np.ones(1))
