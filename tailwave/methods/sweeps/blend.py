"""A weighted mean of two surrogates. Their errors differ, so it beats both where they are alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved
from tailwave.methods.surrogates.protocol import Surrogate

_NEGLIGIBLE = 0.12  # a smaller share is not worth its predictions


def share_of(error: float, other: float) -> float:
    """The share of a surrogate with this RMS `error` beside one with the `other`.

    Independent errors would call for the inverse square. These are correlated, so the better one
    gets more.
    """
    share = 1 / (1 + min((error + 1e-12) / (other + 1e-12), 1e3) ** 3)
    return 0.0 if share < _NEGLIGIBLE else 1.0 if share > 1 - _NEGLIGIBLE else share


@dataclass(frozen=True)
class Blend(Surrogate):
    """The `first` has this `share`, and gives the latent scale."""

    first: Surrogate
    second: Surrogate
    share: float

    def _mixed(self, first: Array, second: Array) -> Array:
        return np.asarray(self.share * first + (1 - self.share) * second)

    def _taken(self, t: Array) -> Array:
        """From the second's latent scale to the first's."""
        return self.first.latent(self.second.output(t))

    def _both(self, first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
        (mean, std), middle = second, self._taken(second[0])
        # Its scale may end, and the side that reaches that end says nothing.
        error = np.minimum(self._taken(mean + std) - middle, middle - self._taken(mean - std))
        return self._mixed(first[0], middle), self._mixed(first[1], error)

    def mean(self, features: Array) -> Array:
        return self._mixed(self.first.mean(features), self._taken(self.second.mean(features)))

    def predict(self, features: Array) -> tuple[Array, Array]:
        return self._both(self.first.predict(features), self.second.predict(features))

    def held_out(self) -> tuple[Array, Array]:
        return self._both(self.first.held_out(), self.second.held_out())

    def covariance(self, features: Array) -> Array:
        return self.first.covariance(features)

    @property
    def noise(self) -> float:
        return self.first.noise

    def latent(self, y: Array | float) -> Array:
        return self.first.latent(y)

    def output(self, t: Array | float) -> Array:
        return self.first.output(t)

    def state(self) -> dict[str, Array]:
        return self.second.state() | self.first.state()

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> "Blend":
        first, second = (each.condition(problem, rounds) for each in (self.first, self.second))
        return Blend(first, second, self.share)
