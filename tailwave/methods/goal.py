"""The levels of the output that decide a problem's answer."""

from dataclasses import dataclass

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.rounds import Problem


@dataclass(frozen=True)
class Level:
    """The tail that matters lies `above` the value, or below it."""

    value: float
    above: bool

    @property
    def sign(self) -> int:
        return 1 if self.above else -1

    def beyond(self, y: Array) -> Array:
        return y >= self.value if self.above else y <= self.value


def quantile_level(probability: float, y: Array, weight: Array) -> Level:
    above = probability >= 0.5
    mass = min(probability, 1 - probability)
    return Level(float(weighted_quantile(y, weight, mass, above)), above)


def levels(problem: Problem, y: Array, weight: Array) -> list[Level]:
    """For a stress that takes the values `y`. Against a susceptibility, they are the quartiles of
    the stress weighted by the pessimistic chance of failure (Houret, thesis, 2019)."""
    if problem.probabilities:
        return [quantile_level(p, y, weight) for p in problem.probabilities]
    if problem.threshold is not None:
        return [Level(problem.threshold, problem.above)]
    assert problem.susceptibility is not None
    overlap = weight * (problem.susceptibility.pessimistic(y) + 1e-300)
    quartiles = weighted_quantile(y, overlap / overlap.sum(), np.array([0.25, 0.5, 0.75]))
    return [Level(float(value), True) for value in quartiles]


def rarest(problem: Problem) -> float | None:
    """The smallest tail probability asked for; unknown in a failure analysis."""
    return min((min(p, 1 - p) for p in problem.probabilities), default=None)
