"""A kriging's view of the whole distribution of the inputs, dense where the answer is decided."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.goal import Level
from tailwave.methods.pool import normal_blocks, pool_size, rows_of, thin
from tailwave.methods.rounds import Problem, levels
from tailwave.methods.surrogates.kriging.ordinary import Ordinary


@dataclass(frozen=True)
class TailSurvey:
    """Points `u` with their `weight` and predicted `y`, thinned from `pool` plain ones."""

    u: Array
    weight: Array
    y: Array
    levels: list[Level]
    pool: int


def plain_pool(problem: Problem, size: int) -> Iterator[Array]:
    """The same points at every step of a campaign."""
    return normal_blocks(size, problem.space.dimension, problem.generator([], 1))


def survey(problem: Problem, kriging: Ordinary, size: int) -> TailSurvey:
    pool = pool_size(problem.rarest)
    y = np.concatenate(
        [kriging.predict(problem.space.features_at(u)) for u in plain_pool(problem, pool)]
    )
    weight = np.full(pool, 1 / pool)
    goal = levels(problem, y, weight)
    values = np.array([level.value for level in goal])
    rows, weight = thin(y, weight, values, size, problem.generator([], 2))
    return TailSurvey(rows_of(rows, plain_pool(problem, pool)), weight, y[rows], goal, pool)
