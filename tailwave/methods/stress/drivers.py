"""The inputs that drive the tail: each one's law among the extremes, against its own."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, rel_entr

from tailwave.methods.arrays import Array
from tailwave.methods.laws.marginals import Discrete, Marginal
from tailwave.methods.laws.space import Space

_BINS = 10


def _histogram(marginal: Marginal, x: Array, weight: Array) -> dict[str, Array]:
    """Bins are tenths of a continuous input's law, and the values of a discrete one."""
    if isinstance(marginal, Discrete):
        cell, own = np.searchsorted(marginal.values, x), marginal.probabilities
        where = {"values": marginal.values}
    else:
        cell = np.minimum(ndtr(marginal.score(x)) * _BINS, _BINS - 1).astype(int)
        own = np.full(_BINS, 1 / _BINS)
        where = {"edges": marginal.value(ndtri(np.linspace(0, 1, _BINS + 1).clip(1e-3, 1 - 1e-3)))}
    return {**where, "own": own, "tail": np.bincount(cell, weight, len(own))}


def drivers(space: Space, x: Array, weight: Array) -> list[dict[str, Any]]:
    """Ranks the inputs by the Kullback-Leibler divergence of their `weight`ed histogram.

    `share` is an input's part of the sum of the divergences, each less what chance would give.
    """
    x, weight = x[weight > 0], weight[weight > 0] / (weight.sum() or 1)
    if not len(weight):
        return []
    histograms = [_histogram(*pair, weight) for pair in zip(space.marginals, x.T, strict=True)]
    divergence = np.array([rel_entr(h["tail"], h["own"]).sum() for h in histograms])
    chance = np.array([len(h["own"]) - 1 for h in histograms]) * (weight @ weight) / 2
    excess = np.maximum(divergence - chance, 0)
    share = excess / (excess.sum() or 1)
    return [
        {
            "input": space.names[i],
            "share": share[i],
            "tail_mean": weight @ x[:, i],
            "histogram": histograms[i],
        }
        for i in np.lexsort((-divergence, -share))
    ]
