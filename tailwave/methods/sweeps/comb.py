"""The sweeps of many solves as the harmonics of a clock that moves.

Harmonic k of a solve with the clock f₀ owns the frequencies within f₀/2 of k·f₀. Its level there is
its *height*, less a *drop* that depends on the offset from k·f₀: the receiver's filter, a
transform's window, or the hump of a spread clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.fundamental import Spectrum, fundamentals, is_listed

UNJUDGED = 1000.0
"""In dB, the line where there is none."""
_FEWEST_SOLVES, _MOST_FIRST = 3, 64  # that tell whether there is a comb, and its shape
_MOST_HARMONICS = 2048  # the last owns all that lies higher
_LOBE = 3  # bins on each side of a line: their power hardly depends on where it falls between two
_SIDE, _FINEST = 48, 5e-4  # offsets on each side of a harmonic, and the least, of the clock
_ALIKE = 1.15  # harmonics whose numbers are within this ratio share a shape
# dB that the level falls a quarter of the way to the next harmonic. A solver's own grid may show
# a cable's resonances, which are as regular but not as sharp; a scan may show a burst's side bands.
_DEEP_ON_GRID, _DEEP = 24.0, 12.0


@dataclass(frozen=True)
class Skirt:
    """The `drop` in dB at each of the `offsets` (o,) in Hz, and its `scatter` between the solves,
    both (K, o). `bins` are the frequencies that all solves share, if they do."""

    offsets: Array
    drop: Array
    scatter: Array
    bins: Array | None


@dataclass(frozen=True)
class Comb:
    """Each solve's `clock` (n,) in Hz. Of the harmonics with these `numbers` (K,), `heights` (n, K)
    is NaN where a sweep misses one, and `excess` (n, K) is the largest at the frequencies it owns.

    The `line` (2, l) has frequencies and levels to interpolate, and jumps at its `steps`. A mere
    list of harmonics has no `shape`. All levels are in dB.
    """

    clock: Array
    numbers: Array
    heights: Array
    excess: Array
    line: Array
    steps: Array
    shape: Skirt | None

    def rows(self, rows: Array | slice) -> "Comb":
        """Of these solves alone."""
        clock, heights, excess = self.clock[rows], self.heights[rows], self.excess[rows]
        return replace(self, clock=clock, heights=heights, excess=excess)

    def allowed(self, column: int, clocks: Array) -> Array:
        """The height (c,) at which this harmonic touches the line, at each of the `clocks` (c,)."""
        centre, shape = self.numbers[column] * clocks[:, None], self.shape
        if shape is None:
            return np.asarray(np.interp(centre[:, 0], *self.line))
        drop = shape.drop[column]
        # Away from a step, only the top can touch.
        top = shape.offsets[drop <= drop.min() + 1]
        reach = centre.min() + shape.offsets[0], centre.max() + shape.offsets[-1]
        steps = self.steps[(self.steps > reach[0]) & (self.steps < reach[1])]
        at = np.hstack([centre + top[:: len(top) // 8 + 1], steps + 0 * centre])
        if shape.bins is not None:
            after = np.searchsorted(shape.bins, at).clip(1, len(shape.bins) - 1)
            at = shape.bins[np.hstack([after - 1, after])]
        drops = np.interp(at - centre, shape.offsets, drop, left=UNJUDGED, right=UNJUDGED)
        return np.asarray((np.interp(at, *self.line) + drops).min(axis=1))

    def touched(self, columns: Array, centres: Array, heights: Array) -> Array:
        """The first and the last frequency (2, k) at which each of k harmonics is over the line, or
        else nearest to it."""
        if self.shape is None:
            return np.array([centres, centres])
        at = centres[:, None] + self.shape.offsets
        excess = heights[:, None] - self.shape.drop[columns] - np.interp(at, *self.line)
        over = excess >= np.minimum(excess.max(axis=1, keepdims=True), 0)
        return np.array([at.min(1, where=over, initial=np.inf), at.max(1, where=over, initial=0)])

    def placed(self, clock: Array, frequency: Array) -> tuple[Array, Array, Array]:
        """At each `clock` (k,) and `frequency` (m,): the column of the nearest harmonic, the drop
        from its height and the scatter of that, each (k, m)."""
        assert self.shape is not None
        offsets, drop, scatter = self.shape.offsets, self.shape.drop, self.shape.scatter
        k = (frequency / clock[:, None]).round().clip(self.numbers[0], self.numbers[-1])
        place = np.interp(frequency - k * clock[:, None], offsets, np.arange(len(offsets)))
        columns, cell = k.astype(int) - self.numbers[0], place.astype(int).clip(max=2 * _SIDE - 1)
        index = columns * len(offsets) + cell
        left = drop.take(index)
        return columns, left + (place - cell) * (drop.take(index + 1) - left), scatter.take(index)


def joined_combs(parts: Sequence[Comb]) -> Comb:
    each = zip(*((part.clock, part.heights, part.excess) for part in parts), strict=True)
    clock, heights, excess = map(np.concatenate, each)
    return replace(parts[0], clock=clock, heights=heights, excess=excess)


def _largest(values: Array, columns: Array, size: int) -> tuple[Array, Array]:
    """Of the `values` in each of `size` rising `columns`: the largest or NaN, and its index."""
    largest, where = np.full(size, np.nan), np.zeros(size, dtype=int)
    if len(values):
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        largest[columns[starts]] = np.maximum.reduceat(values, starts)
        tops = np.flatnonzero(values == largest[columns])
        where[columns[tops]] = tops
    return largest, where


def _owned(spectrum: Spectrum, clock: float, numbers: Array) -> tuple[Array, Array, Array]:
    """The column of the harmonic, the offset from it and the level, at each frequency it owns."""
    f, levels = spectrum
    k = (f / clock).round().astype(int)
    own = (k >= numbers[0]) & (k <= numbers[-1])
    return k[own] - numbers[0], (f - k * clock)[own], levels[own]


def _heights(spectrum: Spectrum, clock: float, numbers: Array, binned: bool, listed: bool) -> Array:
    (f, _), (columns, _, levels) = spectrum, _owned(spectrum, clock, numbers)
    heights, tops = _largest(levels, columns, len(numbers))
    if binned and len(levels):
        lobes = (tops[:, None] + np.arange(-_LOBE, _LOBE + 1)).clip(0, len(levels) - 1)
        powers = 10 ** (np.minimum(levels[lobes] - heights[:, None], 0) / 10)
        heights += 10 * np.log10(
            np.sum(powers, axis=1, where=columns[lobes] == columns[tops, None])
        )
    # A list is rounded. Of a harmonic just beyond a scan, only the skirt shows.
    slack = _FINEST * (numbers * clock if listed else clock)
    inside = (numbers * clock > f[0] - slack) & (numbers * clock < f[-1] + slack)
    return np.where(inside, heights, np.nan)


def _medians(values: Array, groups: Array) -> Array:
    """Of each group that has a member, by rising group."""
    order = np.lexsort((values, groups))
    _, starts, counts = np.unique(groups[order], return_index=True, return_counts=True)
    return np.asarray(values[order[starts + counts // 2]])


def _shape(spectra: Sequence[Spectrum], comb: Comb, bins: Array | None) -> Skirt:
    """By the medians over the solves and over neighbouring harmonics."""
    finest = _FINEST * np.median(comb.clock)
    step = np.arcsinh(comb.clock.max() / 2 / finest) / _SIDE
    offsets, parts = finest * np.sinh(step * np.arange(-_SIDE, _SIDE + 1)), []
    for spectrum, clock, heights in zip(spectra, comb.clock, comb.heights, strict=True):
        columns, offset, levels = _owned(spectrum, clock, comb.numbers)
        parts.append([columns, offset, heights[columns] - levels])
    columns, offset, drops = (known := np.hstack(parts))[:, ~np.isnan(known[2])]
    kinds = (np.log(comb.numbers) / np.log(_ALIKE)).astype(int)
    sampled, tables = kinds[columns.astype(int)], np.empty((2, len(kinds), len(offsets)))
    seen = np.unique(sampled)
    nearest = seen[np.abs(kinds[:, None] - seen).argmin(axis=1)]
    for kind in seen:
        at, drop = offset[sampled == kind], drops[sampled == kind]
        cells = (np.arcsinh(at / finest) / step).round()
        middles, typical = _medians(at, cells), _medians(drop, cells)
        # A cell with one sample has no scatter of its own, so its neighbours' count too.
        scatter = 1.5 * _medians(np.abs(drop - np.interp(at, middles, typical)), cells)
        scatter = np.max([np.roll(scatter, shift) for shift in (-1, 0, 1)], axis=0)
        for table, values in zip(tables, (typical, scatter), strict=True):
            table[nearest == kind] = np.interp(offsets, middles, values)
    return Skirt(offsets, tables[0], tables[1], bins)


def comb_of(
    spectra: Sequence[Spectrum], first: int, line: Array, steps: Array, shared: bool
) -> Comb | None:
    """None if the `first` of the `spectra` show no comb. They alone settle all that the solves
    have in common, so later ones do not move it. `shared` says that they are on one grid."""
    first = min(first, _MOST_FIRST)
    if first < _FEWEST_SOLVES or min(len(f) for f, _ in spectra) < 2:
        return None
    listed = not shared and is_listed(spectra[:first])
    if (clock := fundamentals(spectra, first, listed)) is None:
        return None
    low, high = np.array([f[[0, -1]] for f, _ in spectra[:first]]).T
    lowest = max(int((low / clock[:first]).min()), 1)
    numbers = np.arange(lowest, max(round((high / clock[:first]).max()), lowest) + 1)
    numbers, rows = numbers[:_MOST_HARMONICS], []
    for (f, levels), own in zip(spectra, clock, strict=True):
        columns = (f / own).round().astype(int).clip(lowest, numbers[-1]) - lowest
        excess = _largest(levels - np.interp(f, *line), columns, len(numbers))[0]
        rows.append(
            [_heights((f, levels), own, numbers, shared, listed), np.fmax(excess, -UNJUDGED)]
        )
    heights, excess = np.swapaxes(rows, 0, 1)
    comb = Comb(clock, numbers, heights, excess, line, steps, None)
    if np.isnan(heights[:first]).any(axis=0).all():
        return None
    if listed:
        return comb
    shape = _shape(spectra[:first], comb.rows(slice(first)), spectra[0][0] if shared else None)
    between = np.abs(shape.offsets) > np.median(clock[:first]) / 4
    depths = shape.drop[:, between].min(axis=1) - shape.drop[:, _SIDE]
    if np.sum(depths > (_DEEP_ON_GRID if shared else _DEEP)) < 2:
        return None
    # A harmonic also enters and leaves at the ends of the sweep.
    ends = np.array([low.min(), high.max()])
    f = np.union1d(line[0], [*ends, *(ends * (1 + np.array([-1e-9, 1e-9])))])
    levels = np.where((f < ends[0]) | (f > ends[1]), UNJUDGED, np.interp(f, *line))
    return replace(comb, line=np.array([f, levels]), steps=np.union1d(steps, ends), shape=shape)
