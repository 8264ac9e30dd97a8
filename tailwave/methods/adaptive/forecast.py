"""What a random round would give, told before it is solved."""

import math

import numpy as np

from tailwave.core.interval import Z95, Interval
from tailwave.methods.adaptive.plan import FEWEST_RANDOM
from tailwave.methods.adaptive.pools import Pool
from tailwave.methods.adaptive.sampling import relative_error
from tailwave.methods.goal import BenchFailure
from tailwave.methods.rounds import Problem
from tailwave.methods.surrogates.protocol import Surrogate

_MARGIN = 1.4  # on the forecast width: a look that fails wastes its solves
_MOST_RANDOM = 0.7  # of the solves so far: beyond it, training narrows the interval faster


def _intervals(problem: Problem, pool: Pool, surrogate: Surrogate, size: int) -> list[Interval]:
    """Those that `size` random solves would give, if the surrogate is as good as it expects."""
    factors = np.exp(np.minimum(Z95 * relative_error(pool, size), 30) * np.array([0, -1, 1]))
    if isinstance(problem.goal, BenchFailure):
        mass = pool.weight @ problem.goal.susceptibility.central(surrogate.output(pool.mean))
        return [Interval(*(mass * factors))]
    if not problem.probabilities:
        return [Interval(*(pool.mass(pool.goal[0]) * factors))]
    found = [
        surrogate.output(pool.level_of_mean(pool.mass(level) * factors, level.above))
        for level in pool.goal
    ]
    return [Interval(middle, *sorted(ends)) for middle, *ends in found]


def random_size_for_precision(
    problem: Problem, pool: Pool, surrogate: Surrogate, done: int
) -> int | None:
    """The random solves that should meet the precision, or None if more training is cheaper."""
    assert problem.precision is not None
    intervals = _intervals(problem, pool, surrogate, FEWEST_RANDOM)
    shortfall = _MARGIN * max(map(problem.precision.shortfall, intervals))
    size = FEWEST_RANDOM * max(shortfall, 1) ** 2
    return math.ceil(size) if size <= max(_MOST_RANDOM * done, FEWEST_RANDOM) else None
