"""Densities to draw from, in standard normal coordinates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from tailwave.methods.arrays import Array
from tailwave.methods.pool import sobol_normals


@dataclass(frozen=True)
class Mixture:
    """Normal laws with independent coordinates: a row of `centres` and `widths` for each."""

    centres: Array
    widths: Array
    shares: Array

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        normals = sobol_normals(size, 1 + self.centres.shape[1], rng)
        which = np.searchsorted(np.cumsum(self.shares)[:-1], ndtr(normals[:, 0]))
        u: Array = self.centres[which] + self.widths[which] * normals[:, 1:]
        return u

    def ratio(self, u: Array) -> Array:
        """The standard normal density over this one."""
        precision = self.widths**-2.0
        constant = np.log(self.shares) - np.log(self.widths).sum(axis=1)
        constant -= (self.centres**2 * precision).sum(axis=1) / 2
        logs = [
            logsumexp(b**2 @ (1 - precision.T) / 2 + b @ (self.centres * precision).T + constant, 1)
            for b in np.array_split(u, 1 + len(u) // 2000)
        ]
        ratio: Array = np.exp(-np.concatenate(logs))
        return ratio


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    shares = np.concatenate([share * part.shares for share, part in parts])
    return Mixture(
        np.concatenate([part.centres for _, part in parts]),
        np.concatenate([part.widths for _, part in parts]),
        shares / shares.sum(),
    )


def wide(dimension: int) -> Mixture:
    """Reaches the tails in every direction. In many dimensions, a little more width does."""
    width = min(math.sqrt(1 + 12 / dimension), 2.5)
    return Mixture(np.zeros((1, dimension)), np.full((1, dimension), width), np.ones(1))
