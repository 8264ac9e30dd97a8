"""Which parts of a line or a bench each solve's frequencies miss: ends, holes and notches.

A solve that misses a part which others cover is unknown, as a failed one is. A part that none
covers is left unjudged, and the verdict says so.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailwave.campaign.limits.line import SLACK, Line
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.core.units import is_decibel
from tailwave.measurement.assessment import FLOOR, Assessment, JudgedSweep, Span
from tailwave.measurement.window import within

_REACHED = 1e-3  # a sweep that stops this near the end of a line covers it
# A hole is so many times wider than the steps around it; or so many, if other solves have
# frequencies in it. It spans at least this ratio, or this share of a narrow sweep.
_HOLE, _LACK, _LEAST_HOLE, _AROUND = 5, 1.5, 0.05, 3
# In dB: a table of many breakpoints may wobble between two frequencies, and a slope may turn there.
_LEAST_NOTCH, _LEAST_CORNER = 1.0, 3.0
_SHARED = 0.1  # an end counts if this share of the sweeps have it, and is missed by this ratio
_MOST_NAMED = 4
_PADDING = 3  # exact zeros at the end of a sweep, which no list of odd harmonics has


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


def _steps(grid: Array) -> Array:
    """(2, n − 1): in log and in linear frequency, since a sweep may be even in either."""
    return np.diff([np.log(np.maximum(grid, 1e-3)), grid])


def _stand_out(steps: Array, times: float, paired: bool = False) -> Array:
    """Which are so many `times` those around them. If `paired`, an inner one may have one like it,
    as where a lone frequency lies in a hole."""
    around = sliding_window_view(np.pad(steps, [(0, 0), (_AROUND, _AROUND)]), 2 * _AROUND + 1, 1)
    around = np.sort(np.delete(around, _AROUND, axis=2))
    usual = np.where(paired & (around[..., 0] > 0), around[..., -2], around[..., -1])
    return np.asarray((steps > times * usual).any(axis=0) & (steps > _LACK * usual).all(axis=0))


def _holes(grid: Array) -> list[Span]:
    """A step that the sweep keeps up elsewhere is none, so it may be refined or go by ranges."""
    if len(grid := np.unique(grid)) <= _AROUND:
        return []
    steps = _steps(grid)
    kept_up = sliding_window_view(steps, _AROUND, 1).min(axis=2).max(axis=1, keepdims=True)
    # An adaptive sweep has steps of all sizes.
    uneven = np.median(np.abs(np.diff(np.log(steps[1])))) > math.log(_LACK)
    unusual = (steps > 10 * kept_up).all(axis=0) if uneven else (steps > 2 * kept_up).any(axis=0)
    wide = unusual & _stand_out(steps, _HOLE, paired=True)
    wide &= steps[0] > _LEAST_HOLE * min(1, steps[0].sum())
    return list(zip(grid[:-1][wide], grid[1:][wide], strict=True))


def _stricter(sweep: JudgedSweep, grid: Array, start: Array, stop: Array, level: Array) -> Array:
    """The dB by which each part of a line is stricter than at the frequencies beside it. It is
    infinite if no line reaches those, and NaN unless the part lies between two."""
    sign, after = 1 if sweep.above else -1, np.searchsorted(grid, start * (1 - SLACK))
    empty = after == np.searchsorted(grid, stop * (1 + SLACK), "right")
    empty &= (after > 0) & (after < len(grid))
    found = np.full(len(start), np.nan)
    if empty.any():
        beside = sign * np.asarray(sweep.limit(grid[[after[empty] - 1, after[empty]]]))
        found[empty] = np.nan_to_num(np.fmin(*beside), nan=np.inf) - sign * level[empty]
    return found


def _corners(sweep: JudgedSweep, grid: Array, line: Line, told: Array) -> list[Span]:
    """The steps over a breakpoint that is stricter than their ends, and not yet `told` of."""
    at = line.frequency
    corners = at[_stricter(sweep, grid, at, at, line.level) > _LEAST_CORNER]
    after = np.searchsorted(grid, np.setdiff1d(corners, told))
    return list(zip(grid[after - 1], grid[after], strict=True))


def _notches(sweep: JudgedSweep, grid: Array) -> list[Span]:
    """The segments and the corners that hold no frequency, and are stricter than those beside."""
    found = list[Span]()
    line: Line | None
    for line in sweep.lines:
        start, stop = line.frequency[:-1], line.frequency[1:]
        level = (np.minimum if sweep.above else np.maximum)(line.level[:-1], line.level[1:])
        depth = _stricter(sweep, grid, start, stop, level)
        deep = (start < stop) & ((depth > _LEAST_NOTCH) | (not np.isnan(depth).any()))
        found += zip(start[deep], stop[deep], strict=True)
        found += _corners(sweep, grid, line, np.r_[start[deep], stop[deep]])
    if line := sweep.strength:
        found += _corners(replace(sweep, lines=(line,)), grid, line, np.empty(0))
    return found


def _missed(sweep: JudgedSweep, grid: Array, harmonics: bool) -> list[Span]:
    """Nothing lies between `harmonics`, nor under the first."""
    if harmonics:
        beyond = grid[-1] + np.diff(grid).max(initial=grid[0])
        return [(max(low, grid[-1]), high) for low, high in sweep.spans if beyond < high]
    unswept = [(0, grid[0]), *_holes(grid), (grid[-1], math.inf)]
    parts = [(max(a, low), min(b, high)) for a, b in unswept for low, high in sweep.spans]
    # However narrow a band is, it is missed if it lies wholly outside.
    parts = [(a, b) for a, b in parts if b > a * (1 + _REACHED)] + [
        span for span in sweep.spans if span in parts and not within(grid, *span).any()
    ]
    return _merged(parts + _notches(sweep, grid))


def _are_harmonics(grids: list[Array]) -> bool:
    """Whether each grid is of multiples of a frequency, and that moves from solve to solve."""
    firsts = [grid[np.argmax(grid > 0)] for grid in grids]
    orders = (grid / first for grid, first in zip(grids, firsts, strict=True))
    moves = len(set(firsts)) > 2 and min(firsts) > 0 and max(map(len, grids)) > 2
    return moves and all(np.allclose(each, each.round(), 1e-4, 0) for each in orders)


def _dropped(sweep: JudgedSweep, grid: Array, whole: Array) -> list[Span]:
    """The parts of `whole` that count and that `grid` lacks, if it is that sweep with some cut.

    Where its own steps go on as before, it is only coarser, or `whole` was refined there.
    """
    if len(grid) >= len(whole) or (kept := np.isin(whole, grid)).sum() < len(grid):
        return []
    gaps = _stand_out(_steps(grid), _LACK) if len(grid) > 1 else np.empty(0, bool)
    lacks = ~kept & np.r_[True, gaps, True][np.searchsorted(grid, whole)]
    counted = np.any([within(whole, *span) for span in sweep.spans or [(0, math.inf)]], axis=0)
    edges = np.flatnonzero(np.diff(np.pad(counted & lacks, 1))).reshape(-1, 2)
    return [(whole[start], whole[stop - 1]) for start, stop in edges]


def _unreached(grids: list[Array], counts: list[int]) -> list[list[Span]]:
    """With no line to cover, each grid is held to the outermost ends that many solves share."""
    ends = []
    for end, outermost, default in ((0, min, math.inf), (-1, max, 0)):
        shared = Counter(np.repeat([grid[end] for grid in grids], counts).tolist())
        many = (at for at, count in shared.items() if count > max(1, _SHARED * sum(counts)))
        ends.append(outermost(many, default=default))
    parts = ([(ends[0], grid[0]), (grid[-1], ends[1])] for grid in grids)
    return [[(a, b) for a, b in own if b > a * (1 + _SHARED) > 0] for own in parts]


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
    counts = [int(drawn[own].sum()) * (not (sweep.spans or harmonics)) for own in rows]
    for own, grid, parts, ends in zip(rows, grids, missed, _unreached(grids, counts), strict=True):
        alone = [(a, b) for a, b in parts if not any(a < d and c < b for c, d in missed[best])]
        if alone := alone or _dropped(sweep, grid, grids[best]) or ends:
            short |= dict.fromkeys(own, alone)
        elif drawn[own].any() or not drawn.any():
            unjudged += parts
    return short, unjudged


def _padded(sweep: JudgedSweep) -> int:
    """How many solves end in exact zeros where others do not, as if they had stopped early."""
    if not sweep.above or sweep.detector:
        return 0
    ends = (each.values[-_PADDING:] for each in sweep.spectra.values())
    decibels = is_decibel(sweep.unit)
    count = sum(len(e) == _PADDING and (e <= FLOOR if decibels else e == 0).all() for e in ends)
    return int(count) % len(sweep.spectra)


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
        if padded := _padded(sweep):
            told.append(
                f"In {padded:,} solves, the sweep of {sweep.name} ends in exact zeros, and in "
                "others it does not. They are taken as results. If they fill a sweep that stopped "
                "early, leave them out."
            )
        if unjudged:
            told.append(
                f"The sweep of {sweep.name} does not cover "
                f"{'the limit line' if sweep.lines else 'the bench'}, which runs from "
                f"{named(sweep.spans)}. Nothing is judged from {named(unjudged)}."
            )
    return replace(assessment.only(known), short=~known, unjudged=tuple(dict.fromkeys(told)))
