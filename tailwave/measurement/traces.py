"""The sweeps of an assessment on one grid of frequencies, as the methods take them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.campaign.limits.line import SLACK
from tailwave.core.units import is_decibel
from tailwave.measurement.assessment import FLOOR, Assessment, JudgedSweep
from tailwave.methods.goal import Threshold
from tailwave.methods.sweeps.comb import UNJUDGED, Comb, comb_of
from tailwave.methods.sweeps.traces import Trace, common_grid, keep_peaks, same_grid

_MOST_TRAINED = 1500
"""With more solves than this, a kriging of the stress does as well as one of the sweep."""
_NODES = 512  # between which a line is straight against frequency, to a thousandth of a dB


def _comb(judged: JudgedSweep, size: int, first: int) -> Comb | None:
    """From each solve's own frequencies, since a common grid blurs its harmonics."""
    rows, spectra = sorted(judged.spectra), []
    for each in (judged.spectra[row] for row in rows):
        kept = (each.frequency > 0) & (each.values < np.inf)
        f, levels = each.frequency[kept], each.values[kept]
        if not is_decibel(judged.unit):
            if (levels < 0).any():
                return None
            levels = 20 * np.log10(np.maximum(levels, 10 ** (FLOOR / 20)))
        if not (judged.above and len(f) and (np.diff(f) > 0).all()):
            return None
        spectra.append((f, np.maximum(levels, FLOOR)))
    early = [f for f, _ in spectra[: np.searchsorted(rows, first)]]
    corners = np.unique([corner for line in judged.lines for corner in line.frequency])
    beside = np.outer([1 - 3 * SLACK, 1, 1 + 3 * SLACK], corners)
    f = np.union1d(np.geomspace(early[0][0] / 2, early[0][-1] * 2, _NODES), beside)
    limit = judged.limit(f)
    line = np.array([f, 0 * f if limit is None else np.nan_to_num(limit, nan=UNJUDGED)])
    steps = corners[np.ptp(np.interp(beside, *line), axis=0) > 0.01]
    shared = all(same_grid(grid, early[0]) for grid in early)
    comb = comb_of(spectra, len(early), line, steps, shared)
    # A failed solve's row is never read.
    return comb and comb.rows(np.searchsorted(rows, np.arange(size)).clip(max=len(rows) - 1))


def _trace(judged: JudgedSweep, size: int, first: int) -> Trace | None:
    """Of `size` solves, on the grid of the `first` ones, so that later ones do not move it."""
    given, sign = judged.spectra, 1 if judged.above else -1
    grids = [each.frequency for row, each in given.items() if row < first]
    if not grids or len(grid := common_grid(grids)) < 2:
        return None
    levels, limit = np.full((size, len(grid)), np.nan), judged.limit(grid)
    is_complex = all(each.phasors is not None for each in given.values())
    phase = np.zeros_like(levels) if is_complex else None
    for row, each in given.items():
        own, phasors = np.where(each.values == -np.inf, FLOOR, each.values), each.phasors
        if same_grid(each.frequency, grid):
            levels[row] = own
        else:
            levels[row] = np.interp(grid, each.frequency, own)
            phasors = None if phasors is None else np.interp(grid, each.frequency, phasors)
            line = judged.limit(each.frequency)
            excess = sign * (own if line is None else own - line)
            flat = np.zeros(len(grid)) if limit is None else limit
            keep_peaks(levels[row], grid, flat, sign, each.frequency, excess)
        if phase is not None and phasors is not None:
            phase[row] = np.angle(phasors)
    trace = Trace(judged.name, judged.unit, is_decibel(judged.unit), grid, levels, phase)
    upper, lower = (limit, None) if judged.above else (None, limit)
    levels = np.where(np.isfinite(levels), levels, np.nan)
    comb = _comb(judged, size, first)
    return replace(trace, levels=levels, upper=upper, lower=lower, above=judged.above, comb=comb)


def traces_of(assessment: Assessment) -> list[tuple[Trace, Threshold | None]]:
    """Each sweep that the stress rests on, with its threshold if it has one."""
    size = len(assessment.stress)
    found = [(_trace(each, size, size), each.threshold) for each in assessment.sweeps]
    return [(trace, threshold) for trace, threshold in found if trace]


def training_traces(assessment: Assessment, starts: Sequence[int]) -> list[Trace]:
    """Those from which a surrogate can predict the stress. The rounds begin at `starts`."""
    good = np.flatnonzero(~np.isnan(assessment.stress))
    if not (assessment.explain and 0 < len(good) <= _MOST_TRAINED):
        return []
    first = next(start for start in starts if start > good[0])
    traces = [_trace(each, len(assessment.stress), first) for each in assessment.sweeps]
    whole = [trace for trace in traces if trace and not np.isnan(trace.levels[good]).any()]
    return whole if len(whole) == len(traces) else []
