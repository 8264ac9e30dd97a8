"""The importance density of the pool, in the space of standard normals u.

Unlike the kernels of a `Mixture`, its few components are oblique, and share each block evenly.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2

from tailwave.core.arrays import Array
from tailwave.methods.pool import BLOCK, normal_blocks
from tailwave.methods.surrogates.kriging.kernels import squared_distances

_SLOTS = 64  # a component's share is a whole number of these, so each gets an even part of a block
_FURTHEST = 8.0  # standard deviations: the inputs' distributions are tabulated no further
_DEPTH, _WIDEST = 4, 2.5  # the wide component reaches so many deviations, with at most this spread
_MOST_CLUSTERS = 8  # separate regions of a tail
_NOISE_MARGIN = 1.2  # on the band of variances that sampling alone would give
_FEWEST_RATIO = 0.8  # of √(inputs/points): past it, no variance can be told from chance
_WIDENED, _NARROWEST = 1.1, 0.02  # a density narrower than its target gives wild weights


@dataclass(frozen=True)
class Component:
    """Its deviation is `spreads` (k,) along the orthonormal columns of `axes` (d, k), and `rest`
    elsewhere."""

    slots: int
    mean: Array
    axes: Array
    spreads: Array
    rest: float = 1.0

    def shaped(self, normal: Array) -> Array:
        """Its points (n, d), from standard normal ones."""
        along = (normal @ self.axes) * (self.spreads - self.rest)
        return np.asarray(self.mean + self.rest * normal + along @ self.axes.T)

    def log_density(self, u: Array, squares: Array) -> Array:
        """Times its share, and up to the constant that all have. `squares` is |u|²."""
        distance = (squares - 2 * (u @ self.mean) + self.mean @ self.mean) / self.rest**2
        along = u @ self.axes - self.mean @ self.axes
        distance += along**2 @ (self.spreads**-2.0 - self.rest**-2)
        volume = np.log(self.spreads / self.rest).sum() + len(self.mean) * np.log(self.rest)
        return np.asarray(np.log(self.slots / _SLOTS) - volume - distance / 2)


PoolDensity = list[Component]


def _round(dimension: int, slots: int, spread: float) -> Component:
    return Component(slots, np.zeros(dimension), np.zeros((dimension, 0)), np.zeros(0), spread)


def broad(dimension: int, slots: int = _SLOTS) -> PoolDensity:
    """The inputs' own distribution, which bounds every weight, and a wider one that reaches rare
    regions (Hesterberg's defensive mixture, Technometrics 37, 1995)."""
    wide = min(np.sqrt(1 + _DEPTH**2 / dimension), _WIDEST)
    return [_round(dimension, slots * 3 // 4, 1.0), _round(dimension, slots // 4, wide)]


def _clusters(u: Array, count: int) -> Array:
    """A label (n,) for each point, counting from 0, by k-means. Its first centres lie far apart,
    so that a small separate region gets one."""
    centres = u[:1]
    for _ in range(count - 1):
        centres = np.vstack([centres, u[squared_distances(u, centres).min(axis=1).argmax()]])
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is dropped
        return np.unique(kmeans2(u, centres, minit="matrix")[1], return_inverse=True)[1]


def _fitted(u: Array, slots: int) -> PoolDensity:
    """A close fit, and a looser one that keeps the weights in its tails small."""
    distinct, d = len(np.unique(u[:, 0])), u.shape[1]
    # Sampling alone spreads unit variances to (1 ± ratio)² (Marchenko and Pastur, 1967).
    ratio, spreads, axes = np.sqrt(d / distinct), np.zeros(0), np.zeros((d, 0))
    if ratio < _FEWEST_RATIO:
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u.T, bias=True)))
        spreads = np.sqrt(np.abs(variances))
        real = np.abs(spreads - 1) > _NOISE_MARGIN * ratio
        spreads, axes = spreads[real] * _WIDENED + _NARROWEST, axes[:, real]
    mean, loose = u.mean(axis=0), slots // 3
    parts = [
        Component(slots - loose, mean, axes, spreads),
        Component(loose, mean, axes, np.maximum(np.sqrt(spreads), spreads)),
    ]
    return [part for part in parts if part.slots]


def around(u: Array) -> PoolDensity:
    """Fitted to points `u` (n, d) of equal weight, and a quarter broad. A cluster needs about four
    distinct points for each input."""
    d, free = u.shape[1], _SLOTS * 3 // 4
    label = _clusters(u, int(np.clip(len(np.unique(u[:, 0])) / (4 * d + 10), 1, _MOST_CLUSTERS)))
    sizes = np.bincount(label)
    slots = 1 + np.diff(np.round(np.cumsum([0, *sizes]) / len(u) * (free - len(sizes))))
    fitted = [part for k, count in enumerate(slots) for part in _fitted(u[label == k], int(count))]
    return broad(d, _SLOTS - free) + fitted


def draw_blocks(
    mixture: PoolDensity, size: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Blocks of points (`BLOCK`, d), with weights that sum to about 1 over `size` of them.

    Each component takes one unbroken run of a Sobol sequence, which its blocks share out. The same
    places in every block of the sequence would all err alike.
    """
    d, blocks = len(mixture[0].mean), size // BLOCK
    normal = np.empty((blocks, BLOCK, d), np.float32)
    for block, points in zip(normal, normal_blocks(size, d, rng), strict=True):
        block[:] = points
    ends = np.cumsum([part.slots for part in mixture]) * (size // _SLOTS)
    runs = [run.reshape(blocks, -1, d) for run in np.split(normal.reshape(-1, d), ends[:-1])]
    for i in range(blocks):
        pairs = zip(mixture, runs, strict=True)
        u = np.vstack([part.shaped(run[i].astype(float)) for part, run in pairs])
        squares = np.einsum("ij,ij->i", u, u)
        ratios = (np.exp(np.minimum(p.log_density(u, squares) + squares / 2, 300)) for p in mixture)
        yield u.clip(-_FURTHEST, _FURTHEST), 1 / (size * np.sum(list(ratios), axis=0))
