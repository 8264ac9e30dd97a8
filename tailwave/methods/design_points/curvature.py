"""The shape of the boundary at a design point, and the probability that follows from it.

A curvature κ is positive where the boundary bends away from the origin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy import stats

from tailwave.core.arrays import Array

_STEPS = (0.02, 0.5)  # of second differences: above rounding, and within the boundary's features
_MOST_TRIES = 8  # solves for one fitting point
_HIGHEST = 8.0  # above or below the design point


@dataclass(frozen=True)
class Shape:
    """A row of `curvatures` for each tangent axis, with a column for each side that was fitted.

    A Hessian also gives `hessian` (d, d), over the length of the gradient, and the `normal` (d,).
    """

    curvatures: Array
    hessian: Array | None = None
    normal: Array | None = None
    open_sides: int = 0

    def probability(self, beta: float) -> float:
        """Hohenbichler's formula, Φ(−β)·Π(1 + κ·φ(β)/Φ(−β))^(−1/2).

        It is NaN where the boundary bends to the origin too sharply.
        """
        flat = stats.norm.sf(abs(beta))
        terms = 1 + stats.norm.pdf(beta) / flat * self.curvatures
        if not np.all(terms > 0):
            return math.nan
        far = float(flat * np.prod(np.mean(terms**-0.5, axis=1)))
        return math.nan if far > 1 else far if beta >= 0 else 1 - far


def tangents(normal: Array) -> Array:
    """Rows at right angles to `normal`, each close to the axis of an input."""
    others = np.delete(np.eye(len(normal)), np.argmax(np.abs(normal)), axis=1)
    return np.asarray(np.linalg.qr(np.column_stack([normal, others]))[0].T[1:])


def stencil(dimension: int) -> Array:
    """The centre, then each axis and each pair of axes, forwards and then backwards."""
    axes, (i, j) = np.eye(dimension), np.triu_indices(dimension, 1)
    half = np.vstack([axes, axes[i] + axes[j]])
    return np.vstack([np.zeros(dimension), half, -half])


def stencil_step(noise: float, slope: Array) -> float:
    """Second differences err as noise/step² and as step², which this step balances."""
    return float(np.clip(2 * (noise / norm(slope)) ** 0.25, *_STEPS))


def from_hessian(g: Array, step: float, dimension: int, beta: float) -> Shape:
    """`g` (d² + d + 1,) is G on the `stencil`, scaled by `step`, round a design point at `beta`."""
    forward, backward = np.split(g[1:], 2)
    slope, second = (forward - backward)[:dimension] / (2 * step), forward + backward - 2 * g[0]
    i, j = np.triu_indices(dimension, 1)
    H = np.diag(second[:dimension])
    H[i, j] = H[j, i] = (second[dimension:] - second[i] - second[j]) / 2
    H, alpha = H / (step**2 * norm(slope)), -slope / norm(slope)
    T = tangents(alpha)
    return Shape(math.copysign(1, beta) * np.linalg.eigvalsh(T @ H @ T.T)[:, None], H, alpha)


def next_height(tried: Sequence[tuple[float, float]], tolerance: float) -> tuple[float, bool]:
    """Where to solve next for the boundary's height above the design point, and whether to stop.

    `tried` has heights with G there, scaled to fall by 1 per unit of height at the design point.
    The height is NaN if the boundary was not met.
    """
    known = [(height, g) for height, g in tried if not math.isnan(g)]
    if not known:
        return (math.nan, True) if len(tried) > 2 else (0.1 * len(tried), False)
    height, g = known[-1]
    across = [(h, other) for h, other in known if other * g < 0]
    if across:
        end, other = min(across, key=lambda pair: abs(pair[0] - height))
        share = g / (g - other)
        done = len(tried) >= _MOST_TRIES or abs(share * (end - height)) < tolerance
        # Plain false position can creep up from one side.
        return height + (share if done else min(max(share, 0.1), 0.9)) * (end - height), done
    if abs(g) < tolerance:
        return height + g, True
    if len(tried) >= _MOST_TRIES or abs(height) >= _HIGHEST:
        return math.nan, True
    return height + math.copysign(min(abs(g) * 2 ** (len(tried) - 1), 2), g), False


def from_heights(heights: Array, distance: float) -> Shape:
    """Point fitting (Der Kiureghian, Lin and Hwang, 1987), at `distance` along each tangent."""
    missed = np.isnan(heights)
    curvatures = 2 * np.where(missed, _HIGHEST, heights) / distance**2
    return Shape(curvatures.reshape(2, -1).T, open_sides=int(missed.sum()))
