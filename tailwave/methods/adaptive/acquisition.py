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


def near_failed(problem: Problem, rounds: Sequence[Solved], features: Array) -> Array:
    """Whether the solve of these `rounds` that is nearest to each of `features` (n, d) failed."""
    x, y = stacked(rounds)
    if not (failed := np.isnan(y)).any():
        return np.zeros(len(features), bool)
    solved = problem.space.features(x)
    parts = np.array_split(features, len(features) * len(solved) // 2**22 + 1)
    return np.concatenate([failed[squared_distances(p, solved).argmin(axis=1)] for p in parts])


def most_telling(
    surrogate: Surrogate, features: Array, size: int, stakes: Array | None = None
) -> list[int]:
    """At most `size` rows of `features` (n, d). Each most cuts the summed variance of all, given
    those before it (Cohn, 1996). With `stakes` (n,), it maximises Σ_z stake(z)·ρ²(x, z) instead, ρ
    being the correlation of the errors."""
    covariance = surrogate.covariance(features).copy()
    noise = surrogate.noise + 1e-9 * np.abs(covariance.diagonal()).max() + 1e-100
    weight = (
        np.ones(len(features))
        if stakes is None
        else stakes / (np.abs(covariance.diagonal()) + noise)
    )
    picks: list[int] = []
    for _ in range(min(size, len(features))):
        variance = np.abs(covariance.diagonal()) + noise
        gain = np.square(covariance) @ weight / variance
        gain[picks] = -1
        picks.append(best := int(gain.argmax()))
        covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return picks


def learning_points(
    problem: Problem,
    rounds: Sequence[Solved],
    pool: Pool,
    surrogate: Surrogate,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """The inputs (size, d) of points of the pool, away from the solves of `rounds` that failed.

    A point's stake is the probability that it is misclassified. That is the targeted variance
    reduction of Picheny, Ginsbourger, Roustant, Haftka and Kim (J. Mech. Des. 132, 2010).
    """
    features = problem.space.features_at(pool.u)
    worth = np.where(near_failed(problem, rounds, features), _BESIDE_FAILED, 1)
    target = shares(pool, [_misclassification(pool, level) * worth for level in pool.goal])
    chance = inclusion(target, max(_CANDIDATES, 3 * size))
    rows = systematic(chance, np.argsort(pool.mean), rng)
    picks = most_telling(surrogate, features[rows], size, target[rows] / chance[rows])
    return problem.space.values(pool.u[rows[picks]])
