"""Where to solve next: chosen points that teach the surrogate, and random ones that check it."""

from typing import TYPE_CHECKING

import numpy as np

from tailwave.methods.adaptive.view import View
from tailwave.methods.arrays import Array
from tailwave.methods.goal import Level
from tailwave.methods.kriging.kernels import squared_distances
from tailwave.methods.pool import inclusion, systematic, weighted_quantile
from tailwave.methods.stress.bounds import heavy_tail
from tailwave.methods.surrogate import Surrogate

if TYPE_CHECKING:
    from tailwave.methods.susceptibility import Susceptibility

_CANDIDATES, _PROBES = 600, 2048
_NEAR_FAILED = 0.15


def least_wrong(view: View) -> Array:
    """The least chance that each point is misplaced, however sure the surrogate is of it.

    A poor surrogate is often sure and wrong just beside the tail, as at the edge of a jump. The
    view's own density tells what is beside the tail.
    """
    mass = min(map(view.mass, view.goal)) + 1e-300
    pool = (view.weight / view.grain).sum()
    near = np.minimum(mass / (view.grain * pool), 0.3) ** 2 + 1e-200
    misplaced = min(2 * view.doubt() ** 2, 0.15) * mass
    return np.asarray(np.minimum(near * misplaced / (view.weight @ near), 0.25))


def _wrong_side(view: View, level: Level) -> Array:
    """The chance that each point is on the other side of the level than predicted.

    The deviation is at least the gap that holds 2% of the tail, as the level is no better known.
    """
    gap = np.abs(view.mean - level.value)
    least = weighted_quantile(gap, view.weight, 0.02 * view.mass(level))
    return heavy_tail(-gap / np.maximum(view.std, least))


def _shares(view: View, importances: list[Array]) -> Array:
    """Of the draws, for each point, with every level of the goal served equally."""
    weighted = view.weight * (np.array(importances) + 1e-200)
    return np.asarray((weighted / weighted.sum(axis=1, keepdims=True)).mean(axis=0))


def near_failed(features: Array, solved: Array, failed: Array) -> Array:
    """Whether the solve nearest to each point is one that `failed`."""
    if not failed.any():
        return np.zeros(len(features), bool)
    parts = np.array_split(features, len(features) * len(solved) // 2**22 + 1)
    return np.concatenate([failed[squared_distances(p, solved).argmin(axis=1)] for p in parts])


def teach(
    view: View,
    surrogate: Surrogate,
    features: Array,
    lost: Array,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Rows of the view, each the one that most cuts the variance along the goal's boundary, given
    those before it. Points near `lost` solves are avoided."""
    doubt = _shares(view, [_wrong_side(view, level) * (1 - 0.95 * lost) for level in view.goal])
    chance = inclusion(doubt, max(_CANDIDATES, 3 * size))
    rows = systematic(chance, np.argsort(view.mean), rng)
    covariance = surrogate.covariance(features[rows])
    noise = surrogate.noise + 1e-9 * covariance.diagonal().max() + 1e-100
    stake = doubt[rows] / chance[rows] / (np.abs(covariance.diagonal()) + noise)
    picks: list[int] = []
    for _ in range(size):
        variance = np.abs(covariance.diagonal()) + noise
        gain = np.square(covariance) @ stake / variance
        gain[picks] = -1
        picks.append(best := int(gain.argmax()))
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return rows[picks]


def swings(
    view: View, surrogate: Surrogate, susceptibility: "Susceptibility | None"
) -> list[Array]:
    """How far the chance of failure moves within each point's doubt, on two of the curves."""
    if susceptibility is None:
        return []
    low, high = (surrogate.output(view.mean + side * view.std) for side in (-2, 2))
    curves = susceptibility.central, susceptibility.pessimistic
    return [np.abs(np.nan_to_num(curve(high) - curve(low))) for curve in curves]


def stratify(
    view: View, swung: list[Array], lost: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Random rows of the view, one from each of `size` strata, and every row's chance of that.

    The chance follows the deviation of being on the wrong side, or the `swung` chance of
    failure, which gives the least variance. Some draws fall near `lost` solves, to measure how much
    fails, and some anywhere: the more, the surer the surrogate is, and nearly all if it sees no
    tail at all.
    """
    least = least_wrong(view)
    wrong = [np.maximum(_wrong_side(view, level), least) for level in view.goal]
    anywhere = float(np.interp(view.doubt(), [0, 0.03], [0.3, 0.05]))
    anywhere = anywhere if max(map(view.mass, view.goal)) > 1e-13 else 0.9
    shares = (1 - anywhere) * _shares(view, [np.sqrt(p * (1 - p)) for p in wrong])
    if swung:
        shares = 0.25 * shares + 0.75 * _shares(view, swung)
    shares += anywhere * view.weight + _NEAR_FAILED * lost.any() * _shares(view, [lost])
    chance = inclusion(shares, size)
    return systematic(chance, np.argsort(view.scores(view.goal[0])), rng), chance


def probes(view: View, chance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Rows, with a cost each: a draw with these chances estimates the mean of an error e with a
    variance of about Σ cost·e²."""
    importance = np.sqrt(view.weight * chance)
    kept = inclusion(importance / importance.sum() + chance / chance.sum(), _PROBES)
    rows = systematic(kept, np.argsort(view.mean), rng)
    return rows, view.weight[rows] ** 2 / chance[rows] / kept[rows]
