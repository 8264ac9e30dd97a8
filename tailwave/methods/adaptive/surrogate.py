"""The adaptive method's kriging. It works on its own scale of the output, t."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from tailwave.methods.adaptive.scale import Base, Scale, bent
from tailwave.methods.adaptive.search import choose, first_guess
from tailwave.methods.adaptive.shape import Shape
from tailwave.methods.arrays import Array
from tailwave.methods.kriging.process import Process
from tailwave.methods.rounds import IMPORTED, Problem, Solved, fingerprint, training

_SEARCH_POINTS, _MOST_POINTS = 1000, 2000
_POOR = 0.1  # a surrogate with more doubt than this is searched for afresh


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
        return factor * mean + offset, self.stretch * factor * np.sqrt(
            variance + self.noise
        ) + 1e-12

    def covariance(self, features: Array) -> Array:
        """Of the process."""
        return self.process.covariance(self.shape.embed(features))


def _amplified(shape: Shape, features: Array) -> tuple[Array, Array]:
    """The process is fitted with the gain taken out: t = factor·process + offset."""
    offset = bent(shape.gain(features), shape.bend)[0]
    return np.maximum(1 + shape.bend * offset, 1e-12), offset


def _part(size: int, most: int) -> tuple[Array, Array]:
    """At most `most` rows, taken at random, and the others."""
    order = np.random.default_rng(0).permutation(size)
    return order[:most], order[most:]


def _search(x: Array, y: Array, last: Shape | None, thorough: bool, ceiling: bool = False) -> Shape:
    """The shape for the features `x` and the outputs `y`."""
    rows = _part(len(y), _SEARCH_POINTS)[0]
    if not np.ptp(y[rows]):
        return first_guess(x, y, Base.LINEAR, 0, 1)
    return choose(last, x[rows], y[rows], thorough, ceiling)


def _condition(
    shape: Shape, x: Array, y: Array, searched: int, least: float = 0.3, most: float = 0.0
) -> Surrogate:
    """The shape was searched on the first `searched` solves, whose errors it flatters. So the
    others set the stretch, or else the later half, and it is at `least` this. `most`, if given,
    limits it to so many median errors."""
    scale = Scale.of(y[_part(searched, _SEARCH_POINTS)[0]], shape.base)
    kept, rest = _part(len(y), _MOST_POINTS)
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


def _signs(y: Array) -> tuple[bool, bool, bool]:
    """What a scale takes for granted about the outputs."""
    return bool(np.all(y > 0)), bool(np.all(y < 0)), len(np.unique(y)) > 1


def train(problem: Problem, rounds: Sequence[Solved]) -> Surrogate:
    """Goes on from the last shape, and searches widely while that is early, poor, or was fitted to
    other outputs. The random rounds that will judge the surrogate take no part in the search."""
    x, y = training(problem, rounds)
    drawn = [i for i, solved in enumerate(rounds) if solved.round.kind != IMPORTED]
    judging = list(takewhile(lambda i: rounds[i].round.weight is not None, reversed(drawn)))
    index = (judging or drawn)[-1]
    state, last, seen = rounds[index].round.state, None, len(y)
    if "shape" in state:
        fitted = fingerprint(rounds[:index])
        if fitted[0] >= 3 and _signs(y[: int(fitted[0])]) == _signs(y):
            seen = int(fitted[0])
            if np.array_equal(state["fitted"], fitted):
                last = Shape.from_array(state["shape"], x.shape[1])
    if judging:
        # A few huge errors at a jump say little about the other points, and count for themselves.
        return _condition(last or _search(x[:seen], y[:seen], None, True), x, y, seen, most=9)
    if last is None:
        return _condition(_search(x, y, None, True), x, y, len(y))
    thorough = len(drawn) == 2 or (state["doubt"][0] > _POOR and len(drawn) % 8 < 6)
    surprise = min(_condition(last, x, y, seen).stretch, 9)
    doubts = [
        rounds[i].round.state["doubt"][0] for i in drawn[-3:] if "doubt" in rounds[i].round.state
    ]
    shape = _search(x, y, last, thorough, ceiling=max(doubts) < 3 * _POOR)
    return _condition(shape, x, y, len(y), surprise**0.5)
