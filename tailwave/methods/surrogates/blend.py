"""A weighted mean of two surrogates. Their errors differ, so it beats both where they are alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved
from tailwave.methods.surrogates.protocol import Surrogate

_NEGLIGIBLE = 0.12  # a smaller share is not worth its predictions

Prediction = tuple[Array, Array]
"""A mean and a standard error, on a latent scale."""


def share_of(error: float, other: float) -> float:
    """The share of a surrogate with this RMS `error` beside one with the `other`.

    Independent errors would call for the inverse square. These are correlated, so the better one
    gets more.
    """
    share = 1 / (1 + min((error + 1e-12) / (other + 1e-12), 1e3) ** 3)
    return 0.0 if share < _NEGLIGIBLE else 1.0 if share > 1 - _NEGLIGIBLE else share


@dataclass(frozen=True)
class Blend(Surrogate):
    """The `first` has this `share`, and gives the latent scale unless it has none."""

    first: Surrogate
    second: Surrogate
    share: float

    @property
    def _alone(self) -> Surrogate | None:
        return {1.0: self.first, 0.0: self.second}.get(self.share)

    @property
    def _guide(self) -> Surrogate:
        """The one whose covariance spreads a batch."""
        return self._alone or self.first

    def _converted(self, t: Array) -> Array:
        """From the second's latent scale to the first's."""
        return self.first.latent(self.second.output(t))

    def _mean(self, first: Array, second: Array) -> Array:
        return np.asarray(self.share * first + (1 - self.share) * second)

    def _mixed(self, first: Prediction, second: Prediction) -> Prediction:
        low, middle, high = (self._converted(second[0] + side * second[1]) for side in (-1, 0, 1))
        # Its scale may end, and the side that reaches that end says nothing.
        error = np.minimum(high - middle, middle - low)
        return self._mean(first[0], middle), self._mean(first[1], error)

    def mean(self, features: Array) -> Array:
        if self._alone:
            return self._alone.mean(features)
        return self._mean(self.first.mean(features), self._converted(self.second.mean(features)))

    def predict(self, features: Array) -> Prediction:
        if self._alone:
            return self._alone.predict(features)
        return self._mixed(self.first.predict(features), self.second.predict(features))

    def held_out(self) -> Prediction:
        if self._alone:
            return self._alone.held_out()
        return self._mixed(self.first.held_out(), self.second.held_out())

    def latent(self, y: Array | float) -> Array:
        return (self._alone or self.first).latent(y)

    def output(self, t: Array | float) -> Array:
        return (self._alone or self.first).output(t)

    def branches(self, features: Array) -> tuple[Array, Array, Array] | None:
        return self._alone.branches(features) if self._alone else None

    def covariance(self, features: Array) -> Array:
        return self._guide.covariance(features)

    @property
    def noise(self) -> float:
        return self._guide.noise

    def state(self) -> dict[str, Array]:
        return self.second.state() | self.first.state()

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> Self:
        first, second = (each.condition(problem, rounds) for each in (self.first, self.second))
        return replace(self, first=first, second=second)
