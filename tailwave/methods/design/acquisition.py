"""Which points of which designs to solve next."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.adaptive.acquisition import most_telling
from tailwave.methods.design.forecast import DesignForecast, Sample
from tailwave.methods.design.optimum import CostedDesign

_RIVALS = 4
"""Designs other than the best that a round looks at, in case the surrogate wrongs them."""
_RIVAL_SHARE = 0.3
"""Of a round, at most. Half of it is spent only while a rival could plausibly be better."""
_PLAUSIBLE = 2.0
"""Standard errors by which a rival's excess may be wrong."""
_NEIGHBOURS, _NEIGHBOURHOOD = 6, 0.04
"""Designs around the best, and their distance as a share of each range: they give the slopes."""
_OFFERED = 12
"""Candidate points for each one that is chosen."""
_LEAST_WIDTH = 0.06
"""Of the tail's reach: so far from the limit state, a point still tells where that lies."""
_EDGE_SHARE = 0.25
"""Of a round, for the edge of the region where solves fail, if the best design has come to it."""


def _decisive(forecast: DesignForecast, theta: Array, sample: Sample) -> tuple[Array, float]:
    """Each point's chance (n,) of lying on the other side of the design's quantile, weighted by
    its probability; and the standard error there, in units of the tail's reach."""
    t, error = forecast.surrogate.predict(forecast.features(theta, sample))
    margin = forecast.signed(t, sample)
    level, reach = forecast.passed(margin, sample.weight)
    # An error wider than the tail itself would only send the points to the bulk.
    width = np.clip(error, _LEAST_WIDTH * reach, 3 * _LEAST_WIDTH * reach)
    chance = sample.weight * ndtr(-np.abs(margin - level) / width) + np.finfo(float).tiny
    return chance / chance.sum(), float(chance @ error / chance.sum()) / reach


def _offer(
    forecast: DesignForecast,
    thetas: Sequence[Array],
    sample: Sample,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """About `size` decisive joint points of these designs."""
    offered = []
    for theta in thetas:
        with suppress(InputError):
            chance = _decisive(forecast, theta, sample)[0]
            z = sample.z[np.unique(rng.choice(len(chance), size // len(thetas) + 1, p=chance))]
            offered.append(_points(forecast, theta, z))
    return np.vstack(offered)


def _points(forecast: DesignForecast, theta: Array, z: Array) -> Array:
    """The joint points that have the normal scores `z` under θ."""
    marginals = forecast.problem.space.marginals
    x = np.column_stack([each.value(z[:, j]) for j, each in enumerate(marginals)])
    for place, column in forecast.joint.columns(theta, z).items():
        x[:, place] = column
    return x


def _most_telling(forecast: DesignForecast, x: Array, size: int) -> Array:
    """A solve that fails tells the surrogate nothing, however unsure it is there."""
    features = forecast.problem.space.features(x)
    if forecast.unsolvable and (kept := forecast.unsolvable.depth(features) < 0).sum() >= size:
        x, features = x[kept], features[kept]
    return x[most_telling(forecast.surrogate, features, size)]


def _at_edge(forecast: DesignForecast, theta: Array, size: int) -> list[Array]:
    """The points of θ that show whether its solves fail, if that is in doubt."""
    if not forecast.in_doubt(theta):
        return []
    depth, level = forecast.depths(theta)
    return [_points(forecast, theta, forecast.even.z[np.argsort(np.abs(depth - level))[:size]])]


def acquire(
    forecast: DesignForecast,
    best: CostedDesign,
    others: Sequence[CostedDesign],
    size: int,
    rng: np.random.Generator,
) -> Array:
    """At most `size` joint points: near the limit state of the `best` design and its neighbours,
    and of those `others` that would be better if the surrogate were wrong by least."""
    designs, sample = forecast.joint.designs, forecast.even
    bar = 0.0 if designs.cost and best.feasible else best.excess
    doubts = {
        place: (np.sinh(other.excess) - np.sinh(bar)) / _decisive(forecast, other.theta, sample)[1]
        for place, other in enumerate(others)
        if other.solvable and np.isfinite(other.excess) and (other.cost < best.cost or bar)
    }
    rivals = sorted(doubts, key=doubts.__getitem__)[:_RIVALS]
    chosen = _at_edge(forecast, best.theta, round(_EDGE_SHARE * size))
    if rivals:
        count = round(size * _RIVAL_SHARE / (1 if doubts[rivals[0]] < _PLAUSIBLE else 2))
        thetas = [others[place].theta for place in rivals]
        offered = _offer(forecast, thetas, sample, _OFFERED * count, rng)
        chosen.append(_most_telling(forecast, offered, count))
    # A list's neighbours are a whole level away, and come up less often.
    reach = [0.4 / len(v.levels) if v.levels else _NEIGHBOURHOOD for v in designs.variables]
    shares = designs.shares(best.theta) + reach * rng.standard_normal((_NEIGHBOURS, len(reach)))
    thetas = [best.theta] * (_NEIGHBOURS // 2)
    thetas += [designs.nearest(designs.at(near)) for near in shares.clip(0, 1)]
    count = size - sum(map(len, chosen))
    offered = _offer(forecast, thetas, forecast.near(best.theta), _OFFERED * count, rng)
    return np.vstack([*chosen, _most_telling(forecast, np.unique(offered, axis=0), count)])
