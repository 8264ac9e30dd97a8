"""The adaptive method's kriging. It works on its own scale of the output, t."""

from dataclasses import dataclass

import numpy as np

from tailwave.methods.adaptive.predictions import Predictions
from tailwave.methods.adaptive.scale import Scale, bent
from tailwave.methods.adaptive.shape import Shape
from tailwave.methods.arrays import Array
from tailwave.methods.kriging.process import Process

SEARCH_POINTS, _MOST_POINTS = 1000, 2000


@dataclass(frozen=True)
class Surrogate:
    """`held_out` has each solve's t as the others predict it, and that prediction's deviation.

    Deviations count the noise, and are multiplied by `stretch` to match the held-out errors.
    """

    shape: Shape
    scale: Scale
    process: Process
    stretch: float
    held_out: tuple[Array, Array]

    def latent(self, y: Array | float) -> Array:
        return self.scale.forward(np.asarray(y, dtype=float), self.shape.bend)

    def output(self, t: Array | float) -> Array:
        return self.scale.inverse(np.asarray(t, dtype=float), self.shape.bend)

    @property
    def noise(self) -> float:
        """The variance of the process that no further solve would remove."""
        return self.process.variance * self.shape.noise

    def mean(self, features: Array) -> Array:
        factor, offset = _amplified(self.shape, features)
        return np.asarray(factor * self.process.mean(self.shape.embed(features)) + offset)

    def moments(self, features: Array) -> tuple[Array, Array]:
        """The mean and the deviation."""
        mean, variance = self.process.moments(self.shape.embed(features))
        factor, offset = _amplified(self.shape, features)
        std = self.stretch * factor * np.sqrt(variance + self.noise)
        return factor * mean + offset, std + 1e-12

    def outcomes(self, features: Array, predicted: Predictions) -> Predictions:
        """The law of t over points whose moments are `predicted`."""
        return predicted

    def covariance(self, features: Array) -> Array:
        """Of the process."""
        return self.process.covariance(self.shape.embed(features))

    def state(self) -> dict[str, Array]:
        """What the next round's search goes on from."""
        return {"shape": self.shape.to_array()}


def _amplified(shape: Shape, features: Array) -> tuple[Array, Array]:
    """The process is fitted with the gain taken out: t = factor·process + offset."""
    offset = bent(shape.gain(features), shape.bend)[0]
    return np.maximum(1 + shape.bend * offset, 1e-12), offset


def part(size: int, most: int) -> tuple[Array, Array]:
    """At most `most` rows, taken at random, and the others."""
    order = np.random.default_rng(0).permutation(size)
    return order[:most], order[most:]


def condition(
    shape: Shape, x: Array, y: Array, searched: int, least: float = 0.3, most: float = 0.0
) -> Surrogate:
    """The shape was searched on the first `searched` solves, whose errors it flatters. So the
    others set the stretch, or else the later half, and it is at `least` this. `most`, if given,
    limits it to so many median errors."""
    scale = Scale.of(y[part(searched, SEARCH_POINTS)[0]], shape.base)
    kept, rest = part(len(y), _MOST_POINTS)
    z, t = shape.embed(x), bent(scale.based(y) - shape.gain(x), shape.bend)[0]
    process = Process(shape.kernel, z[kept], t[kept], shape.noise)
    mean, variance = np.empty(len(y)), np.empty(len(y))
    error, variance[kept] = process.leave_one_out()
    mean[kept] = t[kept] - error
    mean[rest], variance[rest] = process.moments(z[rest])
    variance[rest] += process.variance * shape.noise
    late = slice(searched if len(y) - searched > 3 else len(y) // 2, None)
    squares = (t - mean)[late] ** 2 / variance[late]
    ceiling = most * np.sqrt(np.median(squares)) if most else np.inf
    stretch = max(float(min(np.sqrt(squares.mean()), ceiling)), least)
    factor, offset = _amplified(shape, x)
    std = stretch * factor * np.sqrt(variance) + 1e-12
    return Surrogate(shape, scale, process, stretch, (factor * mean + offset, std))


def held_out_at(surrogate: Surrogate, features: Array) -> tuple[Array, Array]:
    """The mean and the deviation at a row of features for each solve, without that solve."""
    z, process = surrogate.shape.embed(features), surrogate.process
    kept, rest = part(len(z), _MOST_POINTS)
    mean, variance = np.empty(len(z)), np.empty(len(z))
    mean[kept], variance[kept] = process.without_each(z[kept])
    mean[rest], variance[rest] = process.moments(z[rest])
    factor, offset = _amplified(surrogate.shape, features)
    std = surrogate.stretch * factor * np.sqrt(variance + surrogate.noise)
    return factor * mean + offset, std + 1e-12
