"""What is known of the curve F(s), the share of units that fail at or below the level s."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.distributions.marginals import Marginal
from tailwave.methods.stress.distribution import Curves

RANKS = np.linspace(-3, 3, 25)
"""The normal scores, among all the curves that are possible, of those that stand for them."""


class Belief(Protocol):
    """Levels are in a linear unit. The pessimistic and optimistic curves are the 95% band."""

    def central(self, levels: Array) -> Array: ...

    def pessimistic(self, levels: Array) -> Array: ...

    def optimistic(self, levels: Array) -> Array: ...

    def level(self, probability: float) -> Interval:
        """The level at which this share of units has failed."""

    def ranked(self, levels: Array, weights: Array) -> Curves:
        """A curve for each of `RANKS`, by its mean over these weighted levels."""


@dataclass(frozen=True)
class Known:
    """A distribution taken as exact. `shown` and `linear` convert to its own unit and back."""

    name: str
    marginal: Marginal
    shown: Callable[[Array], Array] = np.asarray
    linear: Callable[[Array], Array] = np.asarray

    def central(self, levels: Array) -> Array:
        with np.errstate(over="ignore"):
            share = ndtr(self.marginal.score(self.shown(levels)))
        return np.where(share > 1e-290, share, 0.0)

    pessimistic = optimistic = central

    def level(self, probability: float) -> Interval:
        level = float(self.linear(self.marginal.value(ndtri(np.array([probability]))))[0])
        return Interval(level, level, level)

    def ranked(self, levels: Array, weights: Array) -> Curves:
        return lambda at: np.tile(self.central(at), (len(RANKS), 1))
