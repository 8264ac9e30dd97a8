"""The inputs that drive the tail: each one's distribution among the extremes, against its own."""

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri, rel_entr

from tailwave.core.arrays import Array
from tailwave.core.records.tail import Driver
from tailwave.methods.distributions.marginals import Discrete, Marginal
from tailwave.methods.distributions.space import Space

_BINS = 10
_OUTER_EDGE = 1e-3  # the probability beyond the first and the last edge, which must be finite
_RISK = 0.05  # of naming any input that has no effect
MOSTLY = 0.95
"""A tail that holds more than this share of all cases is no tail, and has no drivers."""


def _directions(xi: Array, weight: Array) -> Array:
    """(terms, 2): the mean of the amplitudes, and the axis of their largest mean square.

    The second finds a shape that fails with either sign, as a ripple that reflects does.
    """
    mean = weight @ xi
    axis = np.linalg.eigh((xi.T * weight) @ xi)[1][:, -1]
    return np.column_stack([mean / (np.linalg.norm(mean) or 1), axis * np.copysign(1, axis @ mean)])


def _pattern_scores(xi: Array, weight: Array) -> Array:
    """(n,): how far each extreme case of a random field has the shape that fails, from their
    amplitudes `xi` (n, terms) and their `weight` (n,).

    They are standard normal if the field has no effect. Among many modes some shape always stands
    out by chance, so each half of the cases is scored by the shape that the other half shows.
    """
    half = np.argsort(np.argsort(weight, kind="stable")) % 2 == 0
    scores = np.empty((len(xi), 2))
    for scored in (half, ~half):
        scores[scored] = xi[scored] @ _directions(xi[~scored], weight[~scored])
    return np.asarray(scores[:, np.argmax(weight @ scores**2)])


def _histogram(marginal: Marginal, x: Array, weight: Array) -> dict[str, Array]:
    """Bins are tenths of a continuous input's distribution, and the values of a discrete one."""
    if isinstance(marginal, Discrete):
        cell, own = np.searchsorted(marginal.values, x), marginal.probabilities
        where = {"values": marginal.values}
    else:
        cell = np.minimum(ndtr(marginal.score(x)) * _BINS, _BINS - 1).astype(int)
        own = np.full(_BINS, 1 / _BINS)
        shares = np.linspace(0, 1, _BINS + 1).clip(_OUTER_EDGE, 1 - _OUTER_EDGE)
        where = {"edges": marginal.value(ndtri(shares))}
    return {**where, "own": own, "tail": np.bincount(cell, weight, len(own))}


def _chance_of_shift(marginal: Marginal, x: Array, weight: Array, size: float) -> float:
    """The p-value of the mean of an input among the extremes, which are worth `size` draws."""
    t = marginal.feature(marginal.score(x))
    return float(chdtrc(1, (weight @ t) ** 2 * size))


def has_extremes(weight: Array, inside: Array) -> bool:
    """Whether the tail differs from the whole, which it does not for a constant output or a
    certain failure. `inside` (n,) is the degree to which each point of this `weight` is in it."""
    tail = weight * inside
    if not tail.sum() > 0:
        return False
    return bool(rel_entr(tail / tail.sum(), weight / weight.sum()).sum() > -np.log(MOSTLY))


def drivers(space: Space, x: Array, weight: Array, size: float = np.inf) -> list[Driver]:
    """Ranks the inputs by the Kullback-Leibler divergence of their histogram among the extremes.

    The extremes are the points `x` (n, inputs) with their `weight` (n,). They count as Kish's
    effective number of draws, or as `size` if that is fewer. `share` is an input's part of the sum
    of the divergences, each less what chance would give. It is 0 unless the input's histogram
    (G-test) or its mean differs beyond chance, with Bonferroni's allowance for the many tests.
    A random field is one input, whose histogram is that of its `_pattern_scores`.
    """
    x, weight = x[weight > 0], weight[weight > 0] / (weight.sum() or 1)
    if not len(weight):
        return []
    size = min(float(1 / (weight @ weight)), size)
    columns = []
    for name, own in space.inputs.items():
        values = _pattern_scores(x[:, own], weight) if name in space.fields else x[:, own.start]
        columns.append((space.marginals[own.start], values))
    # The halves of a field's scores were each scored by the other, and are as good as one.
    sizes = np.array([size / 2 if name in space.fields else size for name in space.inputs])
    histograms = [_histogram(*column, weight) for column in columns]
    divergence = np.array([rel_entr(h["tail"], h["own"]).sum() for h in histograms])
    freedom = np.array([len(h["own"]) - 1 for h in histograms])
    p_values = [
        chdtrc(freedom, 2 * sizes * divergence),
        [_chance_of_shift(*column, weight, n) for column, n in zip(columns, sizes, strict=True)],
    ]
    evident = np.min(p_values, axis=0) < _RISK / np.size(p_values)
    excess = np.maximum(divergence - freedom / (2 * size), 0)
    share = evident * excess / (excess.sum() or 1)
    means = [(weight @ values).tolist() for values in space.by_input(x).values()]
    found = [
        Driver.of({"input": name, "share": part, "tail_mean": mean, "histogram": histogram})
        for name, mean, part, histogram in zip(space.inputs, means, share, histograms, strict=True)
    ]
    return [found[i] for i in np.lexsort((-divergence, -share))]
