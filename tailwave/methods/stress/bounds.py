"""Intervals for a quantile, by inverting those for the probability of passing a level."""

import math
from collections.abc import Callable

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE


def none_seen(heaviest: float) -> float:
    """The most probability that draws of at most this weight could all have missed."""
    return min(-math.log((1 - CONFIDENCE) / 2) * heaviest, 1.0)


def heavy_tail(z: Array) -> Array:
    """Student's distribution function with 6 degrees of freedom, exact far into the lower tail.

    It is the chance that a surrogate's error is under `z` deviations: real errors are not normal.
    """
    size = np.minimum(np.abs(z), 1e30)
    root = np.sqrt(6 + size * size)
    gap = 6 / (root * (root + size))
    tail = gap**3 * (20 - 15 * gap + 3 * gap * gap) / 16
    return np.asarray(np.where(z < 0, tail, 1 - tail))


def edge(
    ladder: Array, start: int, rejected: Callable[[float], bool], refinements: int = 0
) -> float:
    """The level nearest `ladder[start]` at which `rejected` turns true along the ladder.

    The bounds on a probability are not quite monotone in the level, so a rejection counts only if
    the next rung confirms it. With none, the bound is open, and NaN.
    """
    rung = start
    while rung > 0 and rejected(ladder[rung]):
        rung -= 1
    while not all(rejected(level) for level in ladder[rung : rung + 2]):
        rung += 1
    if rung == len(ladder):
        return math.nan
    inside, outside = ladder[max(rung - 1, 0)], ladder[rung]
    for _ in range(refinements):
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if rejected(middle) else (middle, outside)
    return float(outside)


def quantile_bounds(
    probability: float,
    ladder: Array,
    start: int,
    bounds: Callable[[float, bool], tuple[float, float]],
    refinements: int = 0,
) -> tuple[float, float]:
    """`bounds(level, above)` bounds the probability of an output at or beyond the level."""
    above, mass = probability >= 0.5, min(probability, 1 - probability)
    outward, first = (ladder, start) if above else (ladder[::-1], len(ladder) - 1 - start)
    far = math.inf if above else -math.inf
    outer = edge(
        outward, first, lambda y: bounds(np.nextafter(y, far), above)[1] < mass, refinements
    )
    inner = edge(
        outward[::-1], len(ladder) - 1 - first, lambda y: bounds(y, above)[0] > mass, refinements
    )
    low, high = sorted([far if math.isnan(outer) else outer, -far if math.isnan(inner) else inner])
    return low, high
