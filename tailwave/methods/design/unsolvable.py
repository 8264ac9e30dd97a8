"""Where solves fail, as far as the design decides it.

A point is expected to fare as the nearest solve did (Cover and Hart, IEEE Trans. Inf. Theory 13,
1967). Distance counts in the columns that a design changes, or only in one that parts the failed
solves from the others by itself.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from tailwave.core.arrays import Array

_FEWEST_IN_BAND = 3


@dataclass(frozen=True)
class Unsolvable:
    """The solves that were `good` and those that `failed`, in these `columns` of their features."""

    columns: list[int]
    good: KDTree
    failed: KDTree

    def depth(self, features: Array, trust: float = 1.0) -> Array:
        """How far (n,) each point lies inside the region. Outside it, where this is negative, a
        good solve is under `trust` times as far away as a failed one."""
        points = features[:, self.columns]
        return np.asarray(self.good.query(points)[0] - trust * self.failed.query(points)[0])


def _mistakes(points: Array, failed: Array) -> float:
    """How many solves fared otherwise than their nearest neighbours."""
    _, place, count = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    fellows = (np.bincount(place, failed)[place] - failed) / np.maximum(count[place] - 1, 1)
    nearest = KDTree(points).query(points, k=2)[1][:, 1]
    return float(np.abs(failed - np.where(count[place] > 1, fellows, failed[nearest])).sum())


def _cuts(column: Array, failed: Array) -> float:
    """How many cuts of a column part the failed solves from the others."""
    _, place, count = np.unique(column, return_inverse=True, return_counts=True)
    share = np.bincount(place, failed) / count
    return np.inf if (share % 1).any() else float(np.abs(np.diff(share)).sum())


def unsolvable(features: Array, failed: Array, varied: Collection[int]) -> Unsolvable | None:
    """From the `features` (n, d) of all solves. None unless the `varied` columns foretell which of
    them `failed` (n,)."""
    if not (fewer := min(failed.sum(), (~failed).sum())):
        return None
    cuts = [_cuts(column, failed) for column in features.T]
    # Two cuts, as of a band, would part any lone failure.
    if min(cuts) <= (2 if fewer >= _FEWEST_IN_BAND else 1):
        columns = [place for place in varied if cuts[place] == min(cuts)]
    else:
        # Failures at random give about twice as many mistakes.
        columns = list(varied) if _mistakes(features[:, list(varied)], failed) < fewer else []
    if not columns:
        return None
    points, which = np.unique(features[:, columns], axis=0, return_inverse=True)
    if (ever := np.bincount(which, failed) > 0).all():
        return None
    return Unsolvable(columns, KDTree(points[~ever]), KDTree(points[ever]))
