"""The sweeps of many solves on one grid of frequencies, with the limits that judge them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.comb import Comb, joined_combs

MOST_FREQUENCIES = 4096
"""A finer sweep is thinned to this, with its peaks kept."""
_SAME = 1e-6  # solvers print rounded frequencies


@dataclass(frozen=True)
class Trace:
    """One output's `levels` (n, m) at each `frequency` (m,), in Hz. A failed solve's row is NaN.

    `phase` (n, m) is in radians, where the levels are magnitudes of complex values. `upper` and
    `lower` (m,) are limits, NaN where they do not reach. With neither, the stress is the largest
    level, or the smallest if not `above`. `comb` has the same sweeps by harmonic, if they show any.
    """

    name: str
    unit: str | None
    decibels: bool
    frequency: Array
    levels: Array
    phase: Array | None = None
    upper: Array | None = None
    lower: Array | None = None
    above: bool = True
    comb: Comb | None = None

    def rows(self, rows: Array | slice) -> "Trace":
        """Of these solves alone."""
        phase = None if self.phase is None else self.phase[rows]
        comb = self.comb and self.comb.rows(rows)
        return replace(self, levels=self.levels[rows], phase=phase, comb=comb)

    @property
    def limited(self) -> bool:
        return self.upper is not None or self.lower is not None

    @property
    def sides(self) -> list[tuple[int, Array]]:
        """Each sign s and limit (m,), of which s·(level − limit) is an excess."""
        if not self.limited:
            return [(1 if self.above else -1, np.zeros(len(self.frequency)))]
        return [(s, line) for s, line in ((1, self.upper), (-1, self.lower)) if line is not None]

    @property
    def axis(self) -> Array:
        """The logarithm of frequency, along which a resonance moves without changing its shape."""
        f = self.frequency
        return np.asarray(np.log(f + (f[1] - 2 * f[0] if f[0] <= 0 else 0)))


def joined(parts: Sequence[Trace]) -> Trace:
    """The solves of all `parts`, which are on one grid."""
    phases = [part.phase for part in parts if part.phase is not None]
    levels = np.concatenate([part.levels for part in parts])
    phase = np.concatenate(phases) if phases else None
    comb = parts[0].comb and joined_combs([part.comb for part in parts if part.comb])
    return replace(parts[0], levels=levels, phase=phase, comb=comb)


def evenly(size: int, most: int) -> Array:
    """At most `most` of `size` indices, with both ends."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(int))


def same_grid(a: Array, b: Array) -> bool:
    return a is b or (a.shape == b.shape and bool((np.abs(a - b) <= _SAME * np.abs(b)).all()))


def common_grid(grids: Sequence[Array]) -> Array:
    """The grid that all share, or else one that is dense where theirs are, and twice as fine."""
    if all(same_grid(grid, grids[0]) for grid in grids):
        every, size = np.unique(grids[0]), MOST_FREQUENCIES
    else:
        every = np.unique(np.concatenate(grids))
        size = min(2 * max(map(len, grids)), MOST_FREQUENCIES)
    every = every[np.append(True, np.diff(every) > 1e-12 * every[1:])]
    return np.asarray(every[evenly(len(every), size)])


def keep_peaks(
    levels: Array, grid: Array, limit: Array, sign: int, frequency: Array, excess: Array
) -> None:
    """Mends one solve's `levels` (m,), interpolated to the `grid`, by its `excess` (k,) at its own
    `frequency` (k,).

    Interpolation shaves a peak that falls between two frequencies of the grid. So each goes to the
    nearest one that `limit` (m,) judges, and the largest excess stays what it was.
    """
    judged, own = np.flatnonzero(~np.isnan(limit)), np.nan_to_num(excess, nan=-np.inf)
    if not len(judged) or own.max() == -np.inf:
        return
    padded = np.pad(own, 1, constant_values=-np.inf)
    peaks = (own >= padded[:-2]) & (own >= padded[2:]) & np.isfinite(own)
    nearest = np.interp(frequency[peaks], grid[judged], np.arange(len(judged))).round().astype(int)
    mended = np.minimum(sign * (levels - limit)[judged], own.max())
    np.maximum.at(mended, nearest, own[peaks])
    levels[judged] = limit[judged] + sign * mended
