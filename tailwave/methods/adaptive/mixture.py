"""Importance densities in the space of standard normals u: mixtures of normal laws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.kriging.kernels import squared_distances
from tailwave.methods.pool import BLOCK, normal_blocks

_SLOTS = 64  # a component's share is a whole number of these, so each gets an even part of a block
_FURTHEST = 8.0


@dataclass(frozen=True)
class Component:
    """Its deviation is `spreads` along the orthonormal columns of `axes`, and `rest` elsewhere."""

    slots: int
    mean: Array
    axes: Array
    spreads: Array
    rest: float = 1.0

    def shaped(self, normal: Array) -> Array:
        along = (normal @ self.axes) * (self.spreads - self.rest)
        return np.asarray(self.mean + self.rest * normal + along @ self.axes.T)

    def log_density(self, u: Array, squares: Array) -> Array:
        """Up to the constant that all share. `squares` is |u|²."""
        distance = (squares - 2 * u @ self.mean + self.mean @ self.mean) / self.rest**2
        along = u @ self.axes - self.mean @ self.axes
        distance += along**2 @ (self.spreads**-2.0 - self.rest**-2)
        volume = np.log(self.spreads / self.rest).sum() + len(self.mean) * np.log(self.rest)
        return np.asarray(np.log(self.slots / _SLOTS) - volume - distance / 2)


Mixture = list[Component]


def _round(dimension: int, slots: int, spread: float) -> Component:
    return Component(slots, np.zeros(dimension), np.zeros((dimension, 0)), np.zeros(0), spread)


def broad(dimension: int, slots: int = _SLOTS) -> Mixture:
    """The inputs' own law, which bounds every weight, and a wider one that reaches rare regions."""
    wide = min(np.sqrt(1 + 16 / dimension), 2.5)
    return [_round(dimension, slots * 3 // 4, 1.0), _round(dimension, slots // 4, wide)]


def _clusters(u: Array, count: int) -> Array:
    """Lloyd's k-means, from centres that lie far apart."""
    centres = u[:1]
    for _ in range(count - 1):
        centres = np.vstack([centres, u[squared_distances(u, centres).min(axis=1).argmax()]])
    for _ in range(8):
        label = np.unique(squared_distances(u, centres).argmin(axis=1), return_inverse=True)[1]
        centres = np.array([u[label == k].mean(axis=0) for k in range(label.max() + 1)])
    return np.asarray(label)


def _fitted(u: Array, slots: int) -> Mixture:
    """A close fit, and a looser one that keeps the weights in its tails small."""
    distinct, d = len(np.unique(u[:, 0])), u.shape[1]
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u.T, bias=True)))
    # Sampling alone spreads unit variances this far (Marchenko and Pastur, 1967).
    ratio = np.sqrt(d / distinct)
    real = (variances < (1 - min(1.2 * ratio, 1)) ** 2) | (variances > (1 + 1.2 * ratio) ** 2)
    real &= ratio < 0.8
    spreads, axes = np.sqrt(np.abs(variances[real])) * 1.1 + 0.02, axes[:, real]
    mean, loose = u.mean(axis=0), slots // 3
    parts = [
        Component(slots - loose, mean, axes, spreads),
        Component(loose, mean, axes, np.maximum(np.sqrt(spreads), spreads)),
    ]
    return [part for part in parts if part.slots]


def around(u: Array) -> Mixture:
    """Fitted to points of equal weight, and a quarter broad."""
    d, free = u.shape[1], _SLOTS * 3 // 4
    label = _clusters(u, int(np.clip(len(np.unique(u[:, 0])) / (4 * d + 10), 1, 8)))
    sizes = np.bincount(label)
    slots = 1 + np.diff(np.round(np.cumsum([0, *sizes]) / len(u) * (free - len(sizes))))
    fitted = [part for k, count in enumerate(slots) for part in _fitted(u[label == k], int(count))]
    return broad(d, _SLOTS - free) + fitted


def sample(mixture: Mixture, size: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Blocks of points, with weights that sum to about 1 over `size` of them."""
    ends = np.cumsum([part.slots for part in mixture]) * (BLOCK // _SLOTS)
    for normal in normal_blocks(size, len(mixture[0].mean), rng):
        pairs = zip(mixture, np.split(normal, ends[:-1]), strict=True)
        u = np.vstack([part.shaped(points) for part, points in pairs])
        squares = np.einsum("ij,ij->i", u, u)
        ratios = (np.exp(np.minimum(p.log_density(u, squares) + squares / 2, 300)) for p in mixture)
        yield u.clip(-_FURTHEST, _FURTHEST), 1 / (size * np.sum(list(ratios), axis=0))
