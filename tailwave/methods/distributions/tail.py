"""The part of a weighted sample that decides an answer, to be reweighted many times."""

import math
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.goal import Level
from tailwave.methods.rounds import Problem
from tailwave.methods.stress.distribution import WeightedSample

_MOST_POINTS = 3000  # each is weighed under hundreds of distributions
_CROWDING = 1.5  # the power of the tail's probability by which points thin out inwards
_LEAST_SHARE = 1e-6  # of the probability, so that a distribution with no failure has a logarithm
_FURTHEST = 1e-6  # of the tail's probability: half the points spread evenly over the decades to it
_DEPTH = 50  # a quantile's sample reaches in to this many times its tail probability


@dataclass(frozen=True)
class Tail:
    """For a quantile, points run inwards from the most extreme. `probability` is the tail's.

    For a failure `y` is None, and a point's `weight` is its part of the failure probability.
    """

    x: Array
    weight: Array
    probability: float
    y: Array | None = None

    def answer(self, ratio: Array) -> float:
        """The quantile, or the logarithm of the failure probability, with the density `ratio`."""
        weight = self.weight * ratio
        if self.y is None:
            return math.log(max(weight.sum(), _LEAST_SHARE * self.probability))
        return float(np.interp(self.probability, np.cumsum(weight) - weight / 2, self.y))

    def effective_size(self, ratio: Array) -> float:
        """How many equally weighted points the answer's tail is worth (Kish)."""
        weight = self.weight * ratio
        if self.y is not None:
            reached = np.searchsorted(np.cumsum(weight), self.probability)
            weight = weight[: reached + 1] if reached < len(weight) else weight[:0]
        any_weight = weight.max(initial=0) > 1e-150
        return float(weight.sum() ** 2 / (weight @ weight)) if any_weight else 0.0


def _thinned(weight: Array, priority: Array) -> tuple[Array, Array]:
    """The rows of a systematic sample drawn by `priority`, and weights that keep it unbiased."""
    if np.count_nonzero(priority) <= _MOST_POINTS:
        rows = np.flatnonzero(priority)
        return rows, weight[rows]
    expected = _MOST_POINTS * priority / priority.sum()
    picks = np.searchsorted(np.cumsum(expected), np.arange(_MOST_POINTS) + 0.5)
    rows = np.unique(picks)
    return rows, weight[rows] / np.minimum(expected[rows], 1)


def tail_of(problem: Problem, sample: WeightedSample) -> Tail:
    """The points of `sample` that decide the first quantile, or else the failure probability."""
    if problem.probabilities:
        level = problem.probabilities[0]
        order = np.argsort(sample.y if level < 0.5 else -sample.y)
        probability = min(level, 1 - level)
        weight = sample.weight[order]
        beyond = np.cumsum(weight) - weight
        inside = weight * (beyond < _DEPTH * probability)
        near = inside / np.maximum(beyond, probability) ** _CROWDING
        # A distribution with a heavier tail has its quantile decades further out.
        far = inside / (beyond + weight + _FURTHEST * probability)
        rows, weight = _thinned(weight, near / near.sum() + far / far.sum())
        return Tail(sample.x[order[rows]], weight, probability, sample.y[order[rows]])
    if problem.threshold is not None:
        fails = Level(problem.threshold, problem.above).beyond(sample.y)
    else:
        assert problem.susceptibility is not None
        fails = problem.susceptibility.central(sample.y)
    rows, weight = _thinned(sample.weight * fails, np.sqrt(sample.weight * fails))
    return Tail(sample.x[rows], weight, float(weight.sum()))
