"""Cutting a sweep into bands that each hold one peak, and following the peaks as they move."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.traces import Trace

_DEEP = 0.25  # a valley parts two bands if it is this many deviations of the levels deep
_CELLS, _FARTHEST = 512, 128  # of the even axis on which sweeps are slid, and the longest slide
_WORTH = 0.6  # sliding must leave less than this share of the sweeps' differences


@dataclass(frozen=True)
class PeakBand:
    """The frequencies `start` to `stop` of a trace in dB, where the excess is sign·(level − limit).

    `slides` (n,) tells how far each solve's sweep lies along the trace's axis from a typical one.
    `whole` has all the frequencies that the bands of this side share out, and the first `seen`
    solves cut them.
    """

    trace: Trace
    sign: int
    limit: Array
    start: int
    stop: int
    slides: Array
    whole: tuple[int, int]
    seen: int

    def rows(self, rows: Array | slice) -> "PeakBand":
        """Of these solves alone."""
        return replace(self, trace=self.trace.rows(rows), slides=self.slides[rows])

    @property
    def columns(self) -> Array:
        return np.arange(self.start, self.stop)

    def excess(self, levels: Array, columns: Array) -> Array:
        """Of `levels` (k, c) at these `columns` (c,) of the trace."""
        return np.asarray(self.sign * (levels - self.limit[columns]))

    @cached_property
    def window(self) -> Array:
        """(n, m): the band's frequencies, slid along with each solve. The windows of a side's bands
        leave out none of its frequencies, and each keeps at least one."""
        axis, (first, last) = self.trace.axis, self.whole
        middles = np.concatenate([[-np.inf], (axis[1:] + axis[:-1]) / 2, [np.inf]])
        start, stop = (
            np.full(len(self.slides), edge)
            if edge in self.whole
            else np.searchsorted(axis, middles[edge] + self.slides)
            for edge in (self.start, self.stop)
        )
        start = start.clip(first, last - 1)
        stop, index = stop.clip(start + 1, last), np.arange(len(axis))
        return np.asarray((index >= start[:, None]) & (index < stop[:, None]))

    @cached_property
    def peaks(self) -> Array:
        """(n,): each solve's largest excess in its window."""
        excess = self.excess(self.trace.levels, np.arange(len(self.limit)))
        return np.asarray(np.where(self.window, excess, -np.inf).max(axis=1))

    @cached_property
    def typical(self) -> float:
        """The median of the `peaks` that the band was cut by."""
        return float(np.median(self.peaks[: self.seen]))


def _slides(trace: Trace, seen: int) -> Array:
    """The shift along the axis that best lays each sweep over a typical one of the first `seen`, by
    least squares with a free gain. All are 0 where that does not pay, as when nothing moves."""
    axis, none = trace.axis, np.zeros(len(trace.levels))
    if len(axis) < 16:
        return none
    even, step = np.linspace(axis[0], axis[-1], _CELLS, retstep=True)
    curves = np.array([np.interp(even, axis, row) for row in trace.levels])
    # A cell counts by the frequencies that it holds, within reason.
    weight = np.interp(even, axis, np.minimum(step / np.gradient(axis), 2))
    curves -= (curves @ weight / weight.sum())[:, None]
    first = curves[:seen][:200]
    typical = first[np.argmin([np.sum((first - row) ** 2 @ weight) for row in first])]
    lags = np.arange(-_FARTHEST, _FARTHEST + 1)
    source = np.arange(_CELLS) - lags[:, None]
    shares = weight * ((source >= 0) & (source < _CELLS))
    shares /= shares.sum(axis=1, keepdims=True)
    moved = typical[source.clip(0, _CELLS - 1)]
    mean = curves @ shares.T - np.sum(shares * moved, axis=1)
    misfit = curves**2 @ shares.T - 2 * curves @ (shares * moved).T - mean**2
    misfit += np.sum(shares * moved**2, axis=1)
    # Without this, a long slide could win by leaving the features out of the overlap.
    best = (misfit * (1 + (3 * lags / _FARTHEST) ** 2)).argmin(axis=1)
    left = misfit[np.arange(len(best)), best][:seen].sum()
    if left >= _WORTH * misfit[:seen, _FARTHEST].sum():
        return none
    return np.asarray((lags[best] - np.median(lags[best[:seen]])) * step)


def _runs(kept: Array) -> list[tuple[int, int]]:
    """The start and the stop of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def valleys(excess: Array, most: int) -> list[int]:
    """The columns that part the peaks of `excess` (n, m), at most `most`.

    A moving peak leaves dents in the upper envelope that are no valleys. In a true one, most solves
    rise on both sides.
    """
    from scipy.signal import find_peaks  # Half a second, which only a sweep should pay.

    middle, top = np.quantile(excess, [0.5, 0.9], axis=0)
    deep = _DEEP * np.median(top - middle) + 1e-9
    found, about = find_peaks(-top, prominence=deep)
    kept = sorted(found[np.argsort(-about["prominences"])[: 3 * most]].tolist())
    while kept:
        peaks = np.maximum.reduceat(excess, [0, *kept], axis=1)
        depths = np.median(np.minimum(peaks[:, :-1], peaks[:, 1:]) - excess[:, kept], axis=0)
        if len(kept) <= most and depths.min() > deep:
            break
        # Of two dents in one valley, the higher goes.
        shallow = np.flatnonzero(depths <= max(deep, depths.min()))
        del kept[shallow[top[kept][shallow].argmax()]]
    return kept


def cut(trace: Trace, sign: int, limit: Array, seen: int, most: int = 32) -> list[PeakBand]:
    """Bands that share out the frequencies which `limit` (m,) judges, by the first `seen` solves.

    They part at the valleys of the upper envelope of the excess, once the sweeps are slid onto each
    other. Each unbroken stretch of the limit has at most `most`.
    """
    axis, slides, bands = trace.axis, _slides(trace, seen), []
    pairs = zip(slides[:seen], trace.levels, strict=False)
    laid = np.array([np.interp(axis + slide, axis, row) for slide, row in pairs])
    for first, last in _runs(~np.isnan(limit)):
        excess = sign * (laid - limit)[:, first:last]
        edges = [first, *(first + valley for valley in valleys(excess, most - 1)), last]
        bands += [
            PeakBand(trace, sign, limit, start, stop, slides, (first, last), seen)
            for start, stop in pairwise(edges)
        ]
    return bands
