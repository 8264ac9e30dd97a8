"""Which parts of a line or a bench each solve's frequencies miss: ends, holes and notches.

A solve that misses a part which others cover is unknown, as a failed one is. A part that none
covers is left unjudged, and the verdict says so.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.measurement.assessment import Assessment, JudgedSweep, Span
from tailwave.measurement.window import SLACK, within

_REACHED = 1e-3  # a sweep that stops this near the end of a line covers it
# A hole is so many times wider than the steps around it and than the usual one, and spans at least
# this ratio. Adaptive sweeps, and those with a step for each range, stay under that.
_HOLE, _LEAST_HOLE, _AROUND = 5, 1.05, 3
_LEAST_NOTCH = 1.0  # dB: a table of many breakpoints may wobble by less between two frequencies
_MOST_RUNS = 3  # of missing frequencies: with more, it is a coarser sweep and not a broken one
_MOST_NAMED = 4


def _merged(parts: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for low, high in sorted(parts):
        if found and low <= found[-1][1]:
            low, high = found[-1][0], max(high, found.pop()[1])
        found.append((float(low), float(high)))
    return found


def named(parts: Iterable[Span]) -> str:
    """Such as "150 kHz to 1 MHz and from 30 MHz to 1 GHz"."""
    spans = [" to ".join(dict.fromkeys(map(hertz, part))) for part in _merged(parts)]
    more = f", and in {len(spans) - _MOST_NAMED} more parts" * (len(spans) > _MOST_NAMED)
    return " and from ".join(spans[:_MOST_NAMED]) + more


def _holes(grid: Array) -> list[Span]:
    grid = np.unique(grid[grid > 0])
    if len(steps := np.diff(np.log(grid))) < 2:
        return []
    beside = maximum_filter1d(np.pad(steps, _AROUND), _AROUND, origin=-(_AROUND // 2))
    usual = np.maximum(beside[: len(steps)], beside[_AROUND + 1 :][: len(steps)])
    wide = steps > np.maximum(_HOLE * np.maximum(usual, np.median(steps)), math.log(_LEAST_HOLE))
    return list(zip(grid[:-1][wide], grid[1:][wide], strict=True))


def _notches(sweep: JudgedSweep, grid: Array) -> list[Span]:
    """The segments that hold no frequency, and are stricter than the line at those beside them."""
    found, sign = list[Span](), 1 if sweep.above else -1
    for line in sweep.lines:
        start, stop = line.frequency[:-1], line.frequency[1:]
        after = np.searchsorted(grid, start * (1 - SLACK))
        empty = (after == np.searchsorted(grid, stop * (1 + SLACK), "right")) & (start < stop)
        if (empty := empty & (after > 0) & (after < len(grid))).any():
            beside = sign * np.asarray(sweep.limit(grid[[after[empty] - 1, after[empty]]]))
            level = np.minimum(sign * line.level[:-1], sign * line.level[1:])[empty]
            deep = empty.sum() == (start < stop).sum() or ~(
                np.fmin(*beside) - level <= _LEAST_NOTCH
            )
            deep = np.broadcast_to(deep, level.shape)
            found += zip(start[empty][deep], stop[empty][deep], strict=True)
    return found


def _missed(sweep: JudgedSweep, grid: Array, harmonics: bool) -> list[Span]:
    """Nothing lies between `harmonics`, nor under the first."""
    if harmonics:
        beyond = grid[-1] + np.diff(grid).max(initial=grid[0])
        return [(max(low, grid[-1]), high) for low, high in sweep.spans if beyond < high]
    unswept = [(0, grid[0]), *_holes(grid), (grid[-1], math.inf)]
    parts = [(max(a, low), min(b, high)) for a, b in unswept for low, high in sweep.spans]
    return _merged([(a, b) for a, b in parts if b > a * (1 + _REACHED)] + _notches(sweep, grid))


def _are_harmonics(grids: list[Array]) -> bool:
    """Whether each grid is of multiples of a frequency, and that moves from solve to solve."""
    firsts = [grid[np.argmax(grid > 0)] for grid in grids]
    orders = (grid / first for grid, first in zip(grids, firsts, strict=True))
    moves = len(set(firsts)) > 2 and min(firsts) > 0
    return moves and all(np.allclose(each, each.round(), 1e-4, 0) for each in orders)


def _dropped(sweep: JudgedSweep, grid: Array, whole: Array) -> list[Span]:
    """The parts of `whole` that count and that `grid` lacks, if it is that sweep with some cut."""
    if len(grid) >= len(whole) or (kept := np.isin(whole, grid)).sum() < len(grid):
        return []
    counted = np.any([within(whole, *span) for span in sweep.spans or [(0, math.inf)]], axis=0)
    edges = np.flatnonzero(np.diff(np.pad(counted & ~kept, 1))).reshape(-1, 2)
    runs = [(whole[start], whole[stop - 1]) for start, stop in edges]
    return runs if len(runs) <= _MOST_RUNS else []


def _short(sweep: JudgedSweep, drawn: Array) -> tuple[dict[int, list[Span]], list[Span]]:
    """By row, what a solve misses and others cover; and what the rest leave unjudged."""
    groups: dict[bytes, list[int]] = {}
    for row, each in sweep.spectra.items():
        groups.setdefault(each.frequency.tobytes(), []).append(row)
    rows = list(groups.values())
    grids = [sweep.spectra[own[0]].frequency for own in rows]
    harmonics = _are_harmonics(grids)
    missed = [_missed(sweep, grid, harmonics) if sweep.spans else [] for grid in grids]
    widths = [sum(math.log(high / max(low, 1e-3)) for low, high in parts) for parts in missed]
    best = max(range(len(rows)), key=lambda i: (drawn[rows[i]].any(), -widths[i], len(grids[i])))
    short, unjudged = dict[int, list[Span]](), list[Span]()
    for own, grid, parts in zip(rows, grids, missed, strict=True):
        alone = [(a, b) for a, b in parts if not any(a < d and c < b for c, d in missed[best])]
        if alone := alone or _dropped(sweep, grid, grids[best]):
            short |= dict.fromkeys(own, alone)
        elif drawn[own].any() or not drawn.any():
            unjudged += parts
    return short, unjudged


def covered(assessment: Assessment, real: Array, drawn: Array) -> Assessment:
    """With no stress for the `real` solves (n,) that fall short, and with what is left unjudged.

    Those that the campaign has `drawn` (n,) set the standard, and not the imported ones.
    """
    if not assessment.sweeps:
        return assessment
    known, told = np.ones(len(real), bool), []
    for sweep in (each for each in assessment.only(real).sweeps if each.spectra):
        short, unjudged = _short(sweep, drawn)
        known[[*short]] = False
        if own := [parts for row, parts in short.items() if drawn[row]]:
            told.append(
                f"In {len(own):,} of {drawn[[*sweep.spectra]].sum():,} solves, the sweep of "
                f"{sweep.name} stops short or has a hole: it does not cover from "
                f"{named(part for parts in own for part in parts)}, as others do. They count as "
                "solves that failed. Mend their sweeps, or limit all with output.band."
            )
        if unjudged:
            told.append(
                f"The sweep of {sweep.name} does not cover "
                f"{'the limit line' if sweep.lines else 'the bench'}, which runs from "
                f"{named(sweep.spans)}. Nothing is judged from {named(unjudged)}."
            )
    return replace(assessment.only(known), short=~known, unjudged=tuple(dict.fromkeys(told)))
