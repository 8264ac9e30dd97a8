"""A weighted kernel density of the points beyond a level.

Plain kernels are too narrow in many dimensions, and blur in the inputs that do not matter. So in
each coordinate, a kernel sits at mean + pull·(point − mean) with a width of its own. Pull and width
are those under which each point is likeliest given the others, by expectation-maximisation.
"""

import numpy as np
from scipy.special import softmax

from tailwave.core.arrays import Array
from tailwave.methods.mixture import Mixture, blend

_MOST_KERNELS = 300  # the fit costs their square
_FIRST_PULL, _ITERATIONS = 0.7, 12  # expectation-maximisation has settled by then
_CAPPED = 0.75  # the n^0.75 largest weights are cut to the least of them
_LEAST_VARIANCE = 0.5  # of a coordinate, in judging what chance would do to its mean
_BROAD_WIDTH, _BROAD_SHARE = 1.15, 0.4  # wider than the inputs, so the weights stay bounded
# Under a width of 1/√2, the density ratio has an infinite variance.
_NARROWEST = 0.75
_PRIOR_POINTS = 15  # draws the widths to 1, which is right for an input that does not matter


def _pull_and_width(offset: Array, weight: Array) -> tuple[Array, Array]:
    """Each (d,), from the points' `offset` (n, d) from their mean, and their `weight` (n,)."""
    variance = weight @ offset**2
    pull, width = np.full(len(variance), _FIRST_PULL), np.ones(len(variance))
    for _ in range(_ITERATIONS if len(weight) > 2 else 0):
        a, b = offset / width, offset * pull / width
        closeness = a @ b.T - (b**2).sum(axis=1) / 2 + np.log(weight)
        np.fill_diagonal(closeness, -np.inf)
        pairs = weight[:, None] * softmax(closeness, axis=1)
        cross, own = (offset * (pairs @ offset)).sum(axis=0), pairs.sum(axis=0) @ offset**2
        pull = np.clip(cross / (own + 1e-12), 0, 1)
        rest = variance - 2 * pull * cross + pull**2 * own
        rest += (1 - rest) * _PRIOR_POINTS / (_PRIOR_POINTS + 1 / (weight @ weight))
        width = np.sqrt(np.maximum(rest, _NARROWEST**2))
    return pull, width


def kernel_density(u: Array, weight: Array, rng: np.random.Generator) -> Mixture:
    """Of the points `u` (n, d) with their `weight` (n,)."""
    # A few large weights would otherwise make a single kernel of it, and lose the other regions.
    weight = np.clip(weight, 1e-12 * weight.max(), np.sort(weight)[-round(len(weight) ** _CAPPED)])
    weight = weight / weight.sum()
    if len(u) > _MOST_KERNELS:
        positions = (np.arange(_MOST_KERNELS) + rng.uniform()) / _MOST_KERNELS
        kept, count = np.unique(
            np.searchsorted(np.cumsum(weight)[:-1], positions), return_counts=True
        )
        u, weight = u[kept], count / _MOST_KERNELS
    mean = weight @ u
    # An offset that chance would explain is shrunk away (James and Stein).
    chance = (weight @ weight) * np.maximum(weight @ (u - mean) ** 2, _LEAST_VARIANCE)
    mean *= np.maximum(1 - chance / (mean**2 + 1e-12), 0)
    pull, width = _pull_and_width(u - mean, weight)
    centres, widths = mean + pull * (u - mean), np.tile(width, (len(u), 1))
    # Broad kernels of equal shares keep a region alive when its points have had little weight.
    broad = Mixture(centres, np.maximum(widths, _BROAD_WIDTH), np.full(len(u), 1 / len(u)))
    return blend((1 - _BROAD_SHARE, Mixture(centres, widths, weight)), (_BROAD_SHARE, broad))
