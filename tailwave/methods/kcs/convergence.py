"""How large the design is, and whether that is enough, judged with no further solves.

The current kriging plays the solver. New hypercubes of growing size are labelled by it, new
krigings (with its length scales) are fitted to them, and their quantiles are compared with its own.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.hypercube import grow
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.rounds import Check, Problem
from tailwave.methods.surrogates.kriging.kernels import MATERN, squared_distances
from tailwave.methods.surrogates.kriging.ordinary import Ordinary
from tailwave.methods.surrogates.kriging.process import cholesky
from tailwave.methods.surrogates.kriging.survey import survey

_SIZES, _REPEATS = 10, 20  # designs in steps of a tenth, each drawn often enough for a spread
_LAST = 3  # the largest sizes, which are judged: the curve must have flattened there
_TOLERANCE = 0.1  # of the log of the tail's probability: strata this far off still hold the tail
_KEPT = 2048  # points of the pool that stand for it in every refit
_FEWEST_IN_TAIL = 50  # points of the pool, so that its own noise stays near the tolerance
_LEAST_RATIO = 0.01  # keeps the logarithm finite when a refit has no tail
_ASSURANCE = 0.95  # the published chance that a design meets the tail
_GROWTH = 1.25  # at least, so that each round can change the verdict
_FEWEST = 10  # points that a kriging can be fitted to


def smallest_design(n: int, p: float) -> int:
    """N_min: the points that hold `n` of a tail of probability `p`, 95 times in 100."""
    return n + int(stats.nbinom.ppf(_ASSURANCE, n, p))


def next_design(size: int, p: float, budget: int) -> int:
    """The next N_min a quarter or more above `size`, held to half of the budget."""
    sizes = (smallest_design(n, p) for n in count(1))
    return min(next(found for found in sizes if found >= max(_GROWTH * size, _FEWEST)), budget // 2)


@dataclass(frozen=True)
class Convergence:
    """`curve` has three rows: the sizes, and the mean and the spread of the quantile at each."""

    check: Check
    curve: Array


def _refits(
    problem: Problem, kriging: Ordinary, sizes: Array, at: Array, rng: np.random.Generator
) -> Array:
    """Predictions (sizes, n) `at` n embedded points, from nested hypercubes of these `sizes`, which
    share one Cholesky factor.
    """
    u = np.empty((0, problem.space.dimension))
    for size in sizes:
        u = np.vstack([u, grow(u, size, rng)])
    x = problem.space.features_at(u)
    z = kriging.embed(x)
    factor = cholesky(MATERN.value(squared_distances(z, z)), kriging.noise)
    columns = np.column_stack([np.ones(len(x)), kriging.predict(x)])
    ones, y = solve_triangular(factor, columns, lower=True).T
    trend = (np.cumsum(ones * y) / np.cumsum(ones * ones))[sizes - 1]
    residuals = (y[:, None] - ones[:, None] * trend) * (np.arange(len(x))[:, None] < sizes)
    weights = solve_triangular(factor, residuals, lower=True, trans="T")
    return np.asarray(trend + MATERN.value(squared_distances(at, z)) @ weights).T


def convergence(
    problem: Problem, kriging: Ordinary, size: int, rng: np.random.Generator
) -> Convergence:
    """The check of a `kriging` that was fitted to `size` solves.

    It passes if the RMS of log(p̂/p) is small, with p the probability of the rarest tail and p̂
    that beyond a refit's quantile.
    """
    view = survey(problem, kriging, _KEPT)
    level = min(view.levels, key=lambda level: view.weight @ level.beyond(view.y))
    mass = float(np.clip(view.weight @ level.beyond(view.y), _FEWEST_IN_TAIL / view.pool, 0.5))
    sizes = np.unique(np.ceil(np.arange(1, _SIZES + 1) * size / _SIZES).astype(int))
    at = kriging.embed(problem.space.features_at(view.u))
    quantiles = np.array(
        [
            [weighted_quantile(y, view.weight, mass, level.above) for y in refits]
            for refits in (_refits(problem, kriging, sizes, at, rng) for _ in range(_REPEATS))
        ]
    )
    beyond = level.sign * (view.y - quantiles[:, -_LAST:, None]) >= 0
    ratios = np.maximum(beyond @ view.weight / mass, _LEAST_RATIO)
    error = float(np.sqrt(np.mean(np.log(ratios) ** 2))) if kriging.unit else 0.0
    verdict = (
        f"Krigings refitted to {sizes[-_LAST]} to {size} new points misplace the tail's "
        f"probability by {error:.3f} (RMS of the log ratio; at most {_TOLERANCE})."
    )
    current = Interval(view.levels[0].value if problem.probabilities else np.nan)
    curve = np.array([sizes, quantiles.mean(axis=0), quantiles.std(axis=0, ddof=1)])
    return Convergence(Check(error <= _TOLERANCE, verdict, current), curve)
