"""The points of a training round: those that most cut the variance along the limit state."""

from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.pools import Pool
from tailwave.methods.goal import Level
from tailwave.methods.pool import inclusion, systematic, weighted_quantile
from tailwave.methods.rounds import Problem, Solved, stacked
from tailwave.methods.stress.bounds import heavy_tail
from tailwave.methods.surrogates.kriging.kernels import squared_distances
from tailwave.methods.surrogates.protocol import Surrogate

_CANDIDATES = 600  # a batch costs the square of this for each point
_LEVEL_KNOWN = 0.02  # of the tail's probability: no pool places the level any better
_BESIDE_FAILED = 0.05  # the worth of a point that will probably fail, against another's


def _misclassification(pool: Pool, level: Level) -> Array:
    """The chance that each point is on the other side of the level than predicted."""
    gap = np.abs(pool.gaps(level))
    least = weighted_quantile(gap, pool.weight, _LEVEL_KNOWN * pool.mass(level))
    return heavy_tail(-gap / np.maximum(pool.std, least))


def shares(pool: Pool, importances: list[Array]) -> Array:
    """A density (n,) on the pool: the mean of those in proportion to weight·importance."""
    weighted = pool.weight * (np.array(importances) + 1e-200)
    return np.asarray((weighted / weighted.sum(axis=1, keepdims=True)).mean(axis=0))


def near_failed(features: Array, solved: Array, failed: Array) -> Array:
    """Whether the nearest of the `solved` points (m, d) to each of `features` (n, d) is one that
    `failed` (m,)."""
    if not failed.any():
        return np.zeros(len(features), bool)
    parts = np.array_split(features, len(features) * len(solved) // 2**22 + 1)
    return np.concatenate([failed[squared_distances(p, solved).argmin(axis=1)] for p in parts])


def acquire(
    pool: Pool,
    surrogate: Surrogate,
    features: Array,
    lost: Array,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """`size` rows of the pool, whose `features` are (n, d). Points marked `lost` (n,) are avoided.

    Each is the x that maximises Σ_z m(z)·ρ²(x, z), given those before it, with m the probability
    that z is misclassified and ρ the correlation of the errors. That is the targeted variance
    reduction of Picheny, Ginsbourger, Roustant, Haftka and Kim (J. Mech. Des. 132, 2010).
    """
    worth = np.where(lost, _BESIDE_FAILED, 1)
    target = shares(pool, [_misclassification(pool, level) * worth for level in pool.goal])
    chance = inclusion(target, max(_CANDIDATES, 3 * size))
    rows = systematic(chance, np.argsort(pool.mean), rng)
    covariance = surrogate.covariance(features[rows])
    noise = surrogate.noise + 1e-9 * covariance.diagonal().max() + 1e-100
    stake = target[rows] / chance[rows] / (np.abs(covariance.diagonal()) + noise)
    picks: list[int] = []
    for _ in range(size):
        variance = np.abs(covariance.diagonal()) + noise
        gain = np.square(covariance) @ stake / variance
        gain[picks] = -1
        picks.append(best := int(gain.argmax()))
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return rows[picks]


def lost_among(problem: Problem, rounds: Sequence[Solved], features: Array) -> Array:
    """`near_failed`, for the solves of these `rounds`."""
    x, y = stacked(rounds)
    return near_failed(features, problem.space.features(x), np.isnan(y))


def learning_points(
    problem: Problem,
    rounds: Sequence[Solved],
    pool: Pool,
    surrogate: Surrogate,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """The inputs (size, d) of the rows that `acquire` picks after these `rounds`."""
    features = problem.space.features_at(pool.u)
    rows = acquire(pool, surrogate, features, lost_among(problem, rounds, features), size, rng)
    return problem.space.values(pool.u[rows])
