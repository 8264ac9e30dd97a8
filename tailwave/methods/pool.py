"""Sobol points, the large weighted pools made of them, and draws from those pools."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from tailwave.core.arrays import Array

BLOCK = 2**12


def _normals(cells: Array) -> Array:
    """From the middle of each Sobol cell, so that none is infinite."""
    return np.asarray(ndtri(cells + 2.0**-31))


def sobol_normals(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """The same generator and a larger `size` give the same first points."""
    return _normals(qmc.Sobol(dimension, rng=rng).random_base2((size - 1).bit_length())[:size])


def normal_blocks(size: int, dimension: int, rng: np.random.Generator) -> Iterator[Array]:
    """Standard normal points from one scrambled Sobol sequence, `BLOCK` at a time."""
    engine = qmc.Sobol(dimension, rng=rng)
    for _ in range(-(-size // BLOCK)):
        yield _normals(engine.random(BLOCK))


def pool_size(rarest: float | None) -> int:
    """Enough plain points to hold some hundreds of a tail this rare, within reason."""
    return int(2 ** min(max(math.ceil(math.log2(500 / (rarest or 4e-3))), 15), 21))


def rows_of(rows: Array, blocks: Iterator[Array]) -> Array:
    """Some rows of a pool that is too large to keep."""
    parts = [block[rows[rows // BLOCK == i] % BLOCK] for i, block in enumerate(blocks)]
    return np.vstack(parts)[np.argsort(np.argsort(rows // BLOCK, kind="stable"))]


def weighted_quantile(y: Array, weight: Array, mass: Array | float, above: bool = False) -> Array:
    """The level with this `mass` at or below it (at or above it, if `above`)."""
    order = np.argsort(-y if above else y)
    ranks = np.searchsorted(np.cumsum(weight[order]), mass)
    return np.asarray(y[order[np.minimum(ranks, len(y) - 1)]])


def inclusion(importance: Array, size: int) -> Array:
    """Probabilities that sum to `size`, in proportion to `importance` where that is under 1."""
    falling = np.sort(importance)[::-1]
    rest = np.cumsum(falling[::-1])[::-1][:size]
    scale = (size - np.arange(len(rest))) / np.maximum(rest, 1e-300)
    return np.asarray(np.minimum(importance * scale[np.argmax(falling[:size] * scale <= 1)], 1))


def systematic(chance: Array, order: Array, rng: np.random.Generator) -> Array:
    """Takes each point with its `chance`, evenly along `order`, and none twice."""
    total = np.cumsum(chance[order])
    positions = np.arange(round(total[-1])) + rng.uniform(1e-6, 1 - 1e-6)
    return order[np.minimum(np.searchsorted(total, positions), len(order) - 1)]


def thin(
    y: Array, weight: Array, levels: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The rows and weights of `size` points distributed like `y`, but dense around `levels`."""
    order = np.argsort(y)
    under, over = np.empty(len(y)), np.empty(len(y))
    under[order] = np.cumsum(weight[order])
    over[order[::-1]] = np.cumsum(weight[order[::-1]])
    odds = np.log(under / over)
    even = weight / np.minimum(under, over)
    importance = 0.2 * weight + 0.2 * even / even.sum()
    for centre in np.interp(levels, y[order], odds[order]):
        near = even / (0.1 + (odds - centre) ** 2)
        importance += 0.6 / len(levels) * near / near.sum()
    chance = inclusion(importance, size)
    rows = systematic(chance, order, rng)
    return rows, weight[rows] / chance[rows]
