"""The designs to choose among. A design θ has a number for each variable."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Marginal
from tailwave.methods.distributions.space import Space

LOGARITHMIC = 4.0
"""A positive quantity that spans more than this ratio is taken by its logarithm."""
_RESOLUTION = 5e-4
"""Of a range: the chosen value is rounded to this, so that it can be typed as it was solved."""


@dataclass(frozen=True)
class Variable:
    """A `key` of an `input` that runs from `low` to `high`, or takes only increasing `levels`.

    `shown` turns a number into what the campaign file would have, such as "5%" for 0.05.
    """

    input: str
    key: str
    low: float
    high: float
    levels: tuple[float, ...]
    shown: Callable[[float], float | int | str]

    @property
    def name(self) -> str:
        return f"{self.input}.{self.key}"

    @property
    def _logarithmic(self) -> bool:
        return 0 < LOGARITHMIC * self.low < self.high

    def at(self, share: float) -> float:
        """The value this `share` of the way from `low` to `high`, which may lie between levels."""
        if self._logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + share * (self.high - self.low))

    def drawn(self, share: float) -> float:
        """As `at`, but with every level of a list as likely."""
        count = len(self.levels)
        return self.levels[min(int(share * count), count - 1)] if count else self.at(share)

    def share(self, value: float) -> float:
        """The inverse of `at`."""
        if self._logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def nearest(self, value: float) -> float:
        """The nearest value that can be chosen."""
        if self.levels:
            return min(self.levels, key=lambda level: abs(self.share(level) - self.share(value)))
        step = _RESOLUTION * (value if self._logarithmic else self.high - self.low)
        rounded = round(value, -math.floor(math.log10(step)))
        return min(max(rounded, self.low), self.high)

    def allows(self, value: float) -> bool:
        return value in self.levels if self.levels else self.low <= value <= self.high


@dataclass(frozen=True)
class Designs:
    """`cost` is None where the least failure is sought, and then `target` may be too.

    `distributions` gives those of the uncertain inputs that θ changes, by name, and `space` all the
    inputs together. Both raise InputError for a θ that makes a distribution impossible.
    """

    variables: tuple[Variable, ...]
    target: float | None
    cost: Callable[[Array], float] | None
    distributions: Callable[[Array], Mapping[str, Marginal]]
    space: Callable[[Array], Space]

    @cached_property
    def fixed(self) -> dict[str, int]:
        """The place in θ of each fixed input. Only these reach the solver as they are."""
        return {v.input: place for place, v in enumerate(self.variables) if v.key == "value"}

    def at(self, shares: Array) -> Array:
        """θ (k,) at a point of the unit cube."""
        return np.array([v.at(s) for v, s in zip(self.variables, shares, strict=True)])

    def shares(self, theta: Array) -> Array:
        return np.array([v.share(t) for v, t in zip(self.variables, theta, strict=True)])

    def nearest(self, theta: Array) -> Array:
        return np.array([v.nearest(t) for v, t in zip(self.variables, theta, strict=True)])

    def allows(self, theta: Array) -> bool:
        return all(v.allows(t) for v, t in zip(self.variables, theta, strict=True))

    def spread(self, cube: Array) -> Array:
        """(n, k) designs from points of the unit cube."""
        pairs = zip(self.variables, cube.T, strict=True)
        return np.array([[v.drawn(share) for share in shares] for v, shares in pairs]).T.copy()

    def values(self, theta: Array) -> dict[str, float | int | str]:
        """As a result shows them."""
        return {v.name: v.shown(float(t)) for v, t in zip(self.variables, theta, strict=True)}
