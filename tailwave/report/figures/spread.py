"""The spread of the output: its shares by input, its histogram, and its sweep."""

from collections.abc import Sequence
from math import isfinite

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tailwave.core.arrays import Array
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.variance import Moments, PairIndex, SobolIndices, SweepMoments
from tailwave.report.evidence import SweepSpread
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    canvas,
    frequency_axis,
    label,
    output_label,
    stacked,
    with_legend,
)

_MOST_FREQUENCIES = 1000


def sobol(section: SobolIndices, names: list[str]) -> Figure:
    figure, axes = canvas(1.2 + 0.34 * len(names))
    at = np.arange(len(names))
    for indices, shift, colour, name in (
        (section.first, -0.19, ORANGE, "alone (first order)"),
        (section.total, 0.19, BLUE, "with the others (total)"),
    ):
        estimate, low, high = stacked([indices[each] for each in names])
        axes.barh(at + shift, np.nan_to_num(estimate), 0.36, color=colour, alpha=0.8, label=name)
        bounds = axes.hlines(at + shift, low, high, color=INK, linewidth=1)
    bounds.set_label("95% interval")
    axes.set_yticks(at, [label(name) for name in names])
    axes.set(xlabel="Share of the variance", ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(visible=False, axis="y")
    return with_legend(figure, 3)


def pairs(found: Sequence[PairIndex]) -> Figure:
    figure, axes = canvas(1.1 + 0.3 * len(found))
    at = np.arange(len(found))
    estimate, low, high = stacked(found)
    axes.barh(at, estimate, 0.6, color=BLUE, alpha=0.8, label="the pair (second order)")
    axes.hlines(at, low, high, color=INK, linewidth=1, label="95% interval")
    axes.set_yticks(at, [" and ".join(map(label, pair.inputs)) for pair in found])
    axes.set(xlabel="Share of the variance", ylim=(len(found) - 0.4, -0.6))
    axes.set_xlim(0, max(axes.get_xlim()[1], 0.01))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(visible=False, axis="y")
    return with_legend(figure, 2)


def histogram(result: CampaignResult, moments: Moments, y: Array) -> Figure:
    figure, axes = canvas(2.8)
    counts, edges = np.histogram(y, min(round(2.5 * len(y) ** (1 / 3)), 60))
    axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.45)
    mean, std = moments.mean.estimate, moments.std.estimate
    if isfinite(mean) and isfinite(std):
        axes.axvline(mean, color=INK, label="mean")
        for side, name in ((-1, "± one standard deviation"), (1, None)):
            axes.axvline(mean + side * std, color=INK, linewidth=0.9, linestyle="--", label=name)
        with_legend(figure, 2)
    axes.set(xlabel=output_label(result), ylabel="Solves")
    return figure


def _thinned(values: Array, reduce: np.ufunc) -> Array:
    """A long sweep keeps its peaks: each stretch gives its largest or smallest value."""
    step = len(values) // _MOST_FREQUENCIES + 1
    thinned: Array = reduce.reduceat(values, np.arange(0, len(values), step))
    return thinned


def envelope(result: CampaignResult, found: SweepSpread, above: bool) -> Figure:
    figure, axes = canvas()
    f = _thinned(found.frequency, np.fmin)
    low, high = _thinned(found.low, np.fmin), _thinned(found.high, np.fmax)
    axes.fill_between(f, low, high, label=f"range of {found.solves:,} solves", **BAND)
    side = np.fmax if above else np.fmin
    for place, curve in enumerate(found.examples):
        name = None if place else "some of them"
        axes.plot(f, _thinned(curve, side), color=GREY, linewidth=0.6, label=name)
    axes.plot(f, _thinned(found.worst, side), color=ORANGE, linewidth=1.6, label="the worst case")
    axes.set_ylabel(output_label(result))
    frequency_axis(axes, found.frequency)
    return with_legend(figure, 3)


def sweep_moments(result: CampaignResult, sweep: SweepMoments) -> Figure:
    figure, axes = canvas()
    f = _thinned(sweep.frequency, np.fmin)
    mean, std = sweep.mean.estimate, sweep.std.estimate
    axes.plot(f, _thinned(mean, np.fmax), color=BLUE, label="mean")
    low, high = _thinned(mean - std, np.fmin), _thinned(mean + std, np.fmax)
    axes.fill_between(f, low, high, label="± one standard deviation", **BAND)
    axes.set_ylabel(output_label(result))
    frequency_axis(axes, sweep.frequency)
    return with_legend(figure, 2)
