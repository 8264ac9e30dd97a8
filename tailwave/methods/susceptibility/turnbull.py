"""The likeliest curve of no family (Turnbull, J. R. Stat. Soc. B 38, 1976)."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.bench import Bench

_MOST_STEPS = 3000
_TOLERANCE = 1e-7


def turnbull(bench: Bench) -> tuple[Array, Array, Array]:
    """The intervals within which the curve rises, and its height after each."""
    left = np.where(bench.exact, np.nextafter(bench.passed, -np.inf), bench.passed)
    ends = np.unique([left, bench.failed])
    innermost = np.isin(ends[:-1], left) & np.isin(ends[1:], bench.failed)
    starts, stops = ends[:-1][innermost], ends[1:][innermost]
    # Each unit's interval holds those from `first` up to, and without, `last`.
    first, last = np.searchsorted(starts, left), np.searchsorted(stops, bench.failed, "right")
    size = len(starts)
    mass = np.full(size, 1 / size)
    for _ in range(_MOST_STEPS):
        total = np.append(0, np.cumsum(mass))
        share = bench.count / bench.count.sum() / (total[last] - total[first])
        gain = np.cumsum(np.bincount(first, share, size + 1) - np.bincount(last, share, size + 1))
        mass *= gain[:-1]
        if gain.max() < 1 + _TOLERANCE:
            break
    point = starts == np.nextafter(stops, -np.inf)
    rises = mass > 1e-3 / bench.units
    heights = np.cumsum(mass[rises])
    starts = np.where(point & np.isfinite(stops), stops, starts)
    return starts[rises], stops[rises], heights / heights[-1]
