"""What is wanted of the tail of the stress: quantiles, or a failure probability."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility import Susceptibility, failure_interval

_QUARTILES = np.array([0.25, 0.5, 0.75])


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


class Goal(ABC):
    """One thing to estimate. Its levels are in the unit of the stress."""

    @property
    def upper(self) -> bool:
        """Whether the larger stress is the worse."""
        return True

    @abstractmethod
    def levels(self, y: Array, weight: Array) -> list[Level]:
        """The levels that decide the answer, if the stress is `y` (n,) with `weight` (n,)."""

    @abstractmethod
    def intervals(self, stress: Stress) -> list[Interval]:
        """The answer. Its first interval is the headline."""

    def sections(self, intervals: Sequence[Interval]) -> dict[str, Any]:
        """The answer as the result shows it."""
        return {"failure": Failure.of(intervals[0].section())}


@dataclass(frozen=True)
class Quantiles(Goal):
    """The levels that the stress stays under with these probabilities."""

    probabilities: tuple[float, ...]

    @property
    def upper(self) -> bool:
        return self.probabilities[0] >= 0.5

    def levels(self, y: Array, weight: Array) -> list[Level]:
        tails = [(min(p, 1 - p), p >= 0.5) for p in self.probabilities]
        return [Level(float(weighted_quantile(y, weight, *tail)), tail[1]) for tail in tails]

    def intervals(self, stress: Stress) -> list[Interval]:
        return [stress.quantile(p) for p in self.probabilities]

    def sections(self, intervals: Sequence[Interval]) -> dict[str, Any]:
        found = [
            Quantile(probability=p, **interval.section())
            for p, interval in zip(self.probabilities, intervals, strict=True)
        ]
        return {"quantile": found[0]} | ({"quantiles": found} if len(found) > 1 else {})


@dataclass(frozen=True)
class Threshold(Goal):
    """The probability of a stress at or above `level`; at or below, if not `above`."""

    level: float
    above: bool = True

    @property
    def upper(self) -> bool:
        return self.above

    def levels(self, y: Array, weight: Array) -> list[Level]:
        return [Level(self.level, self.above)]

    def intervals(self, stress: Stress) -> list[Interval]:
        return [stress.exceedance(self.level, self.above)]


@dataclass(frozen=True)
class BenchFailure(Goal):
    """The probability of a stress above the threshold of a unit drawn at random."""

    susceptibility: Susceptibility

    def levels(self, y: Array, weight: Array) -> list[Level]:
        """The quartiles of the stress weighted by the pessimistic chance of failure (Houret,
        thesis, 2019)."""
        overlap = weight * (self.susceptibility.pessimistic(y) + 1e-300)
        quartiles = weighted_quantile(y, overlap / overlap.sum(), _QUARTILES)
        return [Level(float(value), True) for value in quartiles]

    def intervals(self, stress: Stress) -> list[Interval]:

        return [failure_interval(stress, self.susceptibility)]
