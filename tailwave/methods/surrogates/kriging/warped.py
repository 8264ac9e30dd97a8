"""The adaptive method's kriging. It works on its own scale of the output, t."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, training
from tailwave.methods.surrogates.kriging.hyperparameters import Hyperparameters
from tailwave.methods.surrogates.kriging.process import Process
from tailwave.methods.surrogates.kriging.scale import Warp, manly
from tailwave.methods.surrogates.protocol import Surrogate

SEARCH_POINTS, MOST_POINTS = 1000, 2000
MOST_INFLATION = 9


@dataclass(frozen=True)
class WarpedKriging(Surrogate):
    """`left_out` has each solve's t as the others predict it, and that prediction's deviation.

    Deviations count the noise, and are multiplied by `inflation` to match the held-out errors.
    """

    hyper: Hyperparameters
    scale: Warp
    process: Process
    inflation: float
    left_out: tuple[Array, Array]
    searched: int

    def held_out(self) -> tuple[Array, Array]:
        return self.left_out

    def with_solves(self, x: Array, y: Array) -> "WarpedKriging":
        """`condition`, on features (n, d) and outputs (n,) that begin with those searched on."""
        return condition(self.hyper, x, y, self.searched, most=MOST_INFLATION)

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> "WarpedKriging":
        return self.with_solves(*training(problem, rounds))

    def latent(self, y: Array | float) -> Array:
        return self.scale.forward(np.asarray(y, dtype=float), self.hyper.power)

    def output(self, t: Array | float) -> Array:
        return self.scale.inverse(np.asarray(t, dtype=float), self.hyper.power)

    @property
    def noise(self) -> float:
        """The variance of the process that no further solve would remove."""
        return self.process.variance * self.hyper.noise

    def mean(self, features: Array) -> Array:
        factor, offset = _amplified(self.hyper, features)
        return np.asarray(factor * self.process.mean(self.hyper.embed(features)) + offset)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The mean and the deviation."""
        mean, variance = self.process.moments(self.hyper.embed(features))
        factor, offset = _amplified(self.hyper, features)
        std = self.inflation * factor * np.sqrt(variance + self.noise)
        return factor * mean + offset, std + 1e-12

    def covariance(self, features: Array) -> Array:
        """Of the process."""
        return self.process.covariance(self.hyper.embed(features))

    def state(self) -> dict[str, Array]:
        """What the next round's search goes on from."""
        return {"shape": self.hyper.to_array(), "seen": np.array([self.searched])}


def _amplified(hyper: Hyperparameters, features: Array) -> tuple[Array, Array]:
    """The process is fitted with the gain taken out: t = factor·process + offset."""
    offset = manly(hyper.gain(features), hyper.power)[0]
    return np.maximum(1 + hyper.power * offset, 1e-12), offset


def part(size: int, most: int) -> tuple[Array, Array]:
    """At most `most` rows, taken at random, and the others."""
    order = np.random.default_rng(0).permutation(size)
    return order[:most], order[most:]


def condition(
    hyper: Hyperparameters, x: Array, y: Array, searched: int, least: float = 0.3, most: float = 0.0
) -> WarpedKriging:
    """`hyper` was searched on the first `searched` solves, whose errors are thus too small. So the
    others set the inflation, or else the later half, and it is at `least` this. `most`, if given,
    limits it to so many median errors."""
    scale = Warp.of(y[part(searched, SEARCH_POINTS)[0]], hyper.base)
    kept, rest = part(len(y), MOST_POINTS)
    z, t = hyper.embed(x), manly(scale.based(y) - hyper.gain(x), hyper.power)[0]
    process = Process(hyper.kernel, z[kept], t[kept], hyper.noise)
    mean, variance = np.empty(len(y)), np.empty(len(y))
    error, variance[kept] = process.leave_one_out()
    mean[kept] = t[kept] - error
    mean[rest], variance[rest] = process.moments(z[rest])
    variance[rest] += process.variance * hyper.noise
    late = slice(searched if len(y) - searched > 3 else len(y) // 2, None)
    squares = (t - mean)[late] ** 2 / variance[late]
    ceiling = most * np.sqrt(np.median(squares)) if most else np.inf
    inflation = max(float(min(np.sqrt(squares.mean()), ceiling)), least)
    factor, offset = _amplified(hyper, x)
    std = inflation * factor * np.sqrt(variance) + 1e-12
    return WarpedKriging(hyper, scale, process, inflation, (factor * mean + offset, std), searched)


def held_out_at(surrogate: WarpedKriging, features: Array) -> tuple[Array, Array]:
    """The mean and the deviation at a row of features for each solve, without that solve."""
    z, process = surrogate.hyper.embed(features), surrogate.process
    kept, rest = part(len(z), MOST_POINTS)
    mean, variance = np.empty(len(z)), np.empty(len(z))
    mean[kept], variance[kept] = process.without_each(z[kept])
    mean[rest], variance[rest] = process.moments(z[rest])
    factor, offset = _amplified(surrogate.hyper, features)
    std = surrogate.inflation * factor * np.sqrt(variance + surrogate.noise)
    return factor * mean + offset, std + 1e-12
