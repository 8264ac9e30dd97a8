"""How a stage of the adaptive method divides its solves."""

import math
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtri

from tailwave.methods.arrays import Array
from tailwave.methods.goal import rarest
from tailwave.methods.hypercube import hypercube
from tailwave.methods.rounds import Problem

_FIRST_SHARE, _RANDOM_SHARE = 0.25, 0.3
_MOST_FIRST, _MOST_LEARNING = 600, 2800  # the surrogate could not use more
_FEWEST_IN_BATCH = 4


@dataclass(frozen=True)
class Plan:
    """The surrogate learns in rounds of `batch` until `learned` solves; the stage ends at `end`."""

    batch: int
    learned: int
    end: int

    @classmethod
    def of(cls, done: int, end: int, batches: int) -> "Plan":
        learned = min(round((1 - _RANDOM_SHARE) * end), _MOST_LEARNING)
        # Chosen solves spend the random ones before them, so a few are not worth it.
        learned = learned if learned - done >= 0.1 * end else done
        return cls(max(math.ceil((learned - done) / batches), _FEWEST_IN_BATCH), learned, end)

    def to_array(self) -> Array:
        return np.array(astuple(self))


def first_stage(problem: Problem) -> tuple[int, Plan]:
    """The size of the first hypercube too. With a precision, the first look comes early."""
    d, end = problem.space.dimension, problem.budget
    if problem.precision:
        end = min(end, max(100 if problem.probabilities else 150, 12 * d))
    size = min(max(round(_FIRST_SHARE * end), 2 * d, 10), round(0.4 * end), _MOST_FIRST)
    return size, Plan.of(size, end, 6)


def spread_out(problem: Problem, size: int, rng: np.random.Generator) -> Array:
    """A hypercube of inputs, stretched to reach about as far out as the goal may lie."""
    space, p = problem.space, rarest(problem)
    depth = -ndtri(p) if p else 4.0
    stretch = np.full(space.dimension, min(math.sqrt(1 + depth**2 / space.dimension), 2.2))
    if depth < 3.5:
        # A bounded input's ends are within reach already.
        stretch[space.features_at(np.full((1, space.dimension), 6.0))[0] < 4] = 1
    u = hypercube(size, space.dimension, rng) * stretch
    return space.values(u / np.sqrt(np.sqrt(1 + (u / 6) ** 4)))
