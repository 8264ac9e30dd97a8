"""The adaptive method's kriging. It works on its own scale of the output, t."""

from dataclasses import dataclass

import numpy as np

from tailwave.methods.adaptive.scale import Base, Scale, bent
from tailwave.methods.adaptive.search import choose, first_guess
from tailwave.methods.adaptive.shape import Shape
from tailwave.methods.arrays import Array
from tailwave.methods.kriging.process import Process

_SEARCH_POINTS, _MOST_POINTS = 1000, 2000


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

    def moments(self, features: Array) -> tuple[Array, Array, Array]:
        """The mean, the deviation, and the part of that deviation which is noise."""
        mean, variance = self.process.moments(self.shape.embed(features))
        factor, offset = _amplified(self.shape, features)
        std, noise = self.stretch * factor * np.sqrt([variance + self.noise, 0 * mean + self.noise])
        return factor * mean + offset, std + 1e-12, noise

    def covariance(self, features: Array) -> Array:
        """Of the process."""
        return self.process.covariance(self.shape.embed(features))


def _amplified(shape: Shape, features: Array) -> tuple[Array, Array]:
    """The process is fitted with the gain taken out: t = factor·process + offset."""
    offset = bent(shape.gain(features), shape.bend)[0]
    return np.maximum(1 + shape.bend * offset, 1e-12), offset


def train(x: Array, y: Array, last: Shape | None, thorough: bool) -> Surrogate:
    """On the features `x`. Beyond some thousands of solves, it keeps a random part of them."""
    order = np.random.default_rng(0).permutation(len(y))
    searched, kept, rest = order[:_SEARCH_POINTS], order[:_MOST_POINTS], order[_MOST_POINTS:]
    shape = first_guess(x, y, Base.LINEAR, 0, 1)
    if np.ptp(y[searched]):
        shape = choose(last, x[searched], y[searched], thorough)
    scale = Scale.of(y[searched], shape.base)
    z, t = shape.embed(x), bent(scale.based(y) - shape.gain(x), shape.bend)[0]
    process = Process(shape.kernel, z[kept], t[kept], shape.noise)
    mean, variance = np.empty(len(y)), np.empty(len(y))
    error, variance[kept] = process.leave_one_out()
    mean[kept] = t[kept] - error
    mean[rest], variance[rest] = process.moments(z[rest])
    variance[rest] += process.variance * shape.noise
    # The later solves lie near the goal, where the deviations matter.
    late = slice(len(y) // 2 if len(y) > 60 else 0, None)
    stretch = max(float(np.sqrt(np.mean((t - mean)[late] ** 2 / variance[late]))), 0.3)
    factor, offset = _amplified(shape, x)
    std = stretch * factor * np.sqrt(variance) + 1e-12
    return Surrogate(shape, scale, process, stretch, (factor * mean + offset, std))
