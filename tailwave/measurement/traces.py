"""From the outcomes of solves to their sweeps on one grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.model import Campaign
from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.units import is_decibel
from tailwave.measurement.excess import FLOOR, Excess
from tailwave.measurement.selection import Spectrum, label_of, spectra, unit_of
from tailwave.measurement.stress_rules import ChosenOutput, Units
from tailwave.methods.goal import Threshold
from tailwave.methods.sweeps.traces import Trace, common_grid, keep_peaks, same_grid

MOST_LEARNED = 1500
"""With more solves than this, a kriging of the stress does as well as one of the sweep."""
Limits = Callable[[Array, bool], Array | None]
"""The upper limit, or else the lower one, at some frequencies."""


def _trace(
    name: str,
    unit: str | None,
    output: Output,
    found: list[Spectrum | None],
    first: int,
    at: Limits,
) -> Trace | None:
    """On the grid of the `first` solves, so that later ones do not move it."""
    given = {row: each for row, each in enumerate(found) if each is not None}
    if not given:
        return None
    grid = common_grid([each.frequency for row, each in given.items() if row < first or not first])
    if len(grid) < 2:
        return None
    levels = np.full((len(found), len(grid)), np.nan)
    is_complex = output.part in (None, "magnitude") and all(
        each.values is not None for each in given.values()
    )
    phase = np.zeros_like(levels) if is_complex else None
    above, upper, lower = output.reduce == "max", at(grid, True), at(grid, False)
    trace = Trace(name, unit, is_decibel(unit), grid, levels, phase, upper, lower, above)
    for row, each in given.items():
        own, values = np.where(each.levels == -np.inf, FLOOR, each.levels), each.values
        if same_grid(each.frequency, grid):
            levels[row] = own
        else:
            levels[row] = np.interp(grid, each.frequency, own)
            values = None if values is None else np.interp(grid, each.frequency, values)
            for sign, limit in trace.sides:
                line = at(each.frequency, sign > 0)
                excess = sign * (own if line is None else own - line)
                keep_peaks(levels[row], grid, limit, sign, each.frequency, excess)
        if phase is not None and values is not None:
            phase[row] = np.angle(values)
    return replace(trace, levels=np.where(np.isfinite(levels), levels, np.nan))


def training_traces(
    campaign: Campaign, units: Units, outcomes: Sequence[Outcome], y: Array, starts: Sequence[int]
) -> list[Trace]:
    """Those for a surrogate of the stresses `y` (n,). The rounds begin at `starts`."""
    good = np.flatnonzero(~np.isnan(y))
    if not isinstance(campaign.analysis, TailAnalysis) or not 0 < len(good) <= MOST_LEARNED:
        return []
    first = next(start for start in starts if start > good[0])
    traces = [trace for trace, _ in traces_of(campaign, units, outcomes, first)]
    return [] if any(np.isnan(trace.levels[good]).any() for trace in traces) else traces


def traces_of(
    campaign: Campaign, units: Units, outcomes: Sequence[Outcome], first: int
) -> list[tuple[Trace, Threshold | None]]:
    """Each sweep that the stress rests on, with its threshold if it has one.

    The grid is that of the `first` outcomes, which must hold a good one, or for 0 that of all.
    """
    found: list[tuple[Trace | None, Threshold | None]] = []
    if campaign.limit:
        for judged in Excess(campaign, units).judged:
            own = judged.spectra(outcomes, judged.sides[0])
            found += [
                (_trace(judged.name, judged.unit, judged.output, own, first, judged.limit), None)
            ]
    else:
        good = [outcome for outcome in outcomes[: first or None] if outcome.error is None][-3:]
        alone: list[tuple[Output, Threshold | None]] = [(campaign.output, None)]
        for output, threshold in ChosenOutput(campaign, units).thresholds() or alone:
            # A cheap model may give a million plain numbers.
            if any(spectra(good, output, units)):
                name, unit = label_of(output, units), unit_of(output, units)
                own = spectra(outcomes, output, units)
                found += [(_trace(name, unit, output, own, first, lambda *_: None), threshold)]
    return [(trace, threshold) for trace, threshold in found if trace]
