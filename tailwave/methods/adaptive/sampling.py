"""The random round: the chance that each point of the pool has of being solved."""

import math

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.acquisition import shares
from tailwave.methods.adaptive.pools import NO_TAIL, Pool
from tailwave.methods.adaptive.residuals import CHANCES, bandwidth, possible_residuals
from tailwave.methods.goal import Level
from tailwave.methods.pool import inclusion, systematic
from tailwave.methods.surrogates.protocol import Surrogate
from tailwave.methods.susceptibility import Susceptibility

_ANYWHERE = 0.08  # of the draws follow the inputs' own distribution, which bounds every weight
_ANYWHERE_WITHOUT_TAIL = 0.9  # a surrogate that sees no tail cannot say where to look
_NEAR_FAILED = 0.15  # of the draws, to measure how much probability lies where solves fail
_BY_BENCH = 0.75  # of the draws follow the susceptibility, and the rest its quartiles
_PROBES = 2048  # they give a variance to a few percent
_MOST_OVERLOOKED = 0.15  # of the tail's probability


def least_wrong(pool: Pool) -> Array:
    """The least chance (n,) that each point is misclassified, however sure the surrogate is.

    A poor surrogate is often sure and wrong just beside the tail, as at the edge of a jump. The
    pool's own density tells what is beside the tail. In all, a surrogate that expects to
    misclassify a share m of the tail is taken to overlook another 2m².
    """
    mass = min(map(pool.mass, pool.goal)) + 1e-300
    drawn = (pool.weight / pool.unthinned).sum()
    near = np.minimum(mass / (pool.unthinned * drawn), 0.3) ** 2 + 1e-200
    overlooked = min(2 * pool.misclassified**2, _MOST_OVERLOOKED) * mass
    return np.asarray(np.minimum(near * overlooked / (pool.weight @ near), 0.25))


def _residual_size(pool: Pool, level: Level) -> Array:
    """The root mean square (n,) of the residual that a solve would have at each point."""
    squares = possible_residuals(pool, level, bandwidth(pool, level)) ** 2 @ CHANCES
    return np.asarray(np.sqrt(np.maximum(squares, least_wrong(pool))))


def relative_error(pool: Pool, size: int) -> float:
    """The standard error that `size` random solves would leave in the probability of a tail, over
    that probability: the largest among the goal's levels."""
    errors = [
        pool.weight @ _residual_size(pool, level) / max(pool.mass(level), NO_TAIL)
        for level in pool.goal
    ]
    return float(max(errors)) / math.sqrt(size * (1 - _ANYWHERE) / len(errors))


def swings(pool: Pool, surrogate: Surrogate, bench: Susceptibility | None) -> list[Array]:
    """How far the chance of failure moves within two standard errors of each prediction, on the
    central and on the pessimistic curve."""
    if bench is None:
        return []
    low, high = (surrogate.output(pool.mean + side * pool.std) for side in (-2, 2))
    return [np.abs(np.nan_to_num(f(high) - f(low))) for f in (bench.central, bench.pessimistic)]


def stratify(
    pool: Pool, swung: list[Array], near_failed: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Random rows of the pool, one from each of `size` strata, and every row's chance (n,) of that.

    The chance follows the size of the residual, which gives the least variance (Neyman, JRSS 97,
    1934), or the `swung` chance of failure. Some draws fall on points `near_failed` (n,).
    """
    anywhere = _ANYWHERE if max(map(pool.mass, pool.goal)) > NO_TAIL else _ANYWHERE_WITHOUT_TAIL
    aimed = shares(pool, [_residual_size(pool, level) for level in pool.goal])
    if swung:
        aimed = (1 - _BY_BENCH) * aimed + _BY_BENCH * shares(pool, swung)
    density = (1 - anywhere) * aimed + anywhere * pool.weight
    density += _NEAR_FAILED * near_failed.any() * shares(pool, [near_failed])
    chance = inclusion(density, size)
    return systematic(chance, np.argsort(pool.scores(pool.goal[0])), rng), chance


def probes(pool: Pool, chance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Rows, with a cost each: a draw with these chances estimates the mean of a residual r with a
    variance of about Σ cost·r²."""
    importance = np.sqrt(pool.weight * chance)
    kept = inclusion(importance / importance.sum() + chance / chance.sum(), _PROBES)
    rows = systematic(kept, np.argsort(pool.mean), rng)
    return rows, pool.weight[rows] ** 2 / chance[rows] / kept[rows]
