"""What the default method asks of a surrogate.

A surrogate predicts one number, the stress, whatever it was trained on. It works on a *latent*
scale t of its choice, an increasing function of the stress on which its errors are about normal.
`features` always has a row per point and a column per input, as `Space.features` gives them.

The interval does not trust a surrogate: a poor one costs width, and never bias.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, Protocol

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved

State = Mapping[str, Array]
Search = Literal["none", "local", "wide"]

_MOST_MEDIANS = 9  # six times what normal errors give
_LEAST_SIZE = 0.3  # a few lucky errors must not make a surrogate look exact


class Surrogate(Protocol):
    """A subclass must give the first five members, and inherits the others."""

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The mean of t and its standard error, which is positive: each of shape (n,)."""

    def held_out(self) -> tuple[Array, Array]:
        """`predict` at each solve whose stress is not NaN, in the order of the rounds, as the
        other solves give it. The interval is too narrow if a solve helps to predict itself."""

    def covariance(self, features: Array) -> Array:
        """Of the errors at these points, noise apart: shape (n, n). It only spreads a batch of
        points, so it may be rough, and off by a factor that `noise` shares."""

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> "Surrogate":
        """Trained on `rounds`, which begin with those it was fitted to. The latent scale, the
        hyperparameters and every other choice stay as they are."""

    def state(self) -> dict[str, Array]:
        """Numeric arrays that are stored with the next round, and given back to `Trainer`."""

    @property
    def noise(self) -> float:
        """The variance that no further solve would remove, on the scale of `covariance`."""
        return 0.0

    def mean(self, features: Array) -> Array:
        """The first half of `predict`. It is called on up to two million points."""
        return self.predict(features)[0]

    def latent(self, y: Array | float) -> Array:
        """From the stress to t."""
        return np.asarray(y, dtype=float)

    def output(self, t: Array | float) -> Array:
        """From t to the stress."""
        return np.asarray(t, dtype=float)

    def branches(self, features: Array) -> tuple[Array, Array, Array] | None:
        """Where a prediction is a mixture of k normal distributions, as beside a jump: the
        probability, the mean and the standard error of each, all of shape (k, n)."""
        return None


class Trainer(Protocol):
    def __call__(
        self, problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search
    ) -> Surrogate:
        """A surrogate trained on `rounds`, the same whenever the arguments are.

        `earlier` holds the `state` of the last fit, among other keys. It is empty if there is none
        or the outputs have changed, and it may be that of another kind of surrogate. `search` says
        how hard to look for hyperparameters: "wide" from fresh starts too, "local" from `earlier`,
        and "none" where `earlier` was fitted to these very rounds. Both may be ignored.
        """


def error_size(errors: Array) -> float:
    """The root mean square of held-out `errors` (m,), given in standard errors. A few huge ones say
    little about other points, so it is at most `_MOST_MEDIANS` times their median size."""
    if not len(errors):
        return 1.0
    sizes = np.abs(errors)
    typical = min(np.sqrt(np.mean(sizes**2)), _MOST_MEDIANS * np.median(sizes))
    return max(float(typical), _LEAST_SIZE)
