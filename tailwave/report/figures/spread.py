"""The spread of the output: its shares by input, its histogram, and its sweep."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from tailwave.core.arrays import Array
from tailwave.report.evidence import SweepSpread
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    canvas,
    columns,
    label,
    output_label,
)
from tailwave.report.wording import Document

_MOST_FREQUENCIES = 1000


def sobol(section: Document, names: list[str]) -> Figure:
    figure, axes = canvas(1.2 + 0.34 * len(names))
    at = np.arange(len(names))
    for order, shift, colour, name in (
        ("first", -0.19, ORANGE, "alone (first order)"),
        ("total", 0.19, BLUE, "with the others (total)"),
    ):
        table = {
            key: [section[order][n][key] for n in names] for key in ("estimate", "low", "high")
        }
        estimate, low, high = columns(table, *table)
        axes.barh(at + shift, np.nan_to_num(estimate), 0.36, color=colour, alpha=0.8, label=name)
        bounds = axes.hlines(at + shift, low, high, color=INK, linewidth=1)
    bounds.set_label("95% interval")
    axes.set_yticks(at, [label(name) for name in names])
    axes.set(xlabel="Share of the variance", ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(visible=False, axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def pairs(found: Sequence[Document]) -> Figure:
    figure, axes = canvas(1.1 + 0.3 * len(found))
    at = np.arange(len(found))
    table = {key: [pair[key] for pair in found] for key in ("estimate", "low", "high")}
    estimate, low, high = columns(table, *table)
    axes.barh(at, estimate, 0.6, color=BLUE, alpha=0.8, label="the pair (second order)")
    axes.hlines(at, low, high, color=INK, linewidth=1, label="95% interval")
    axes.set_yticks(at, [" and ".join(map(label, pair["inputs"])) for pair in found])
    axes.set(xlabel="Share of the variance", ylim=(len(found) - 0.4, -0.6))
    axes.set_xlim(0, max(axes.get_xlim()[1], 0.01))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(visible=False, axis="y")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def histogram(document: Document, y: Array) -> Figure:
    figure, axes = canvas(2.8)
    counts, edges = np.histogram(y, min(round(2.5 * len(y) ** (1 / 3)), 60))
    axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.45)
    mean, std = (document["moments"][key]["estimate"] for key in ("mean", "std"))
    if mean is not None and std is not None:
        axes.axvline(mean, color=INK, label="mean")
        for side, name in ((-1, "± one standard deviation"), (1, None)):
            axes.axvline(mean + side * std, color=INK, linewidth=0.9, linestyle="--", label=name)
        figure.legend(loc="outside upper center", ncols=2)
    axes.set(xlabel=output_label(document), ylabel="Solves")
    return figure


def _thinned(values: Array, reduce: np.ufunc) -> Array:
    """A long sweep keeps its peaks: each stretch gives its largest or smallest value."""
    step = len(values) // _MOST_FREQUENCIES + 1
    thinned: Array = reduce.reduceat(values, np.arange(0, len(values), step))
    return thinned


def _over_frequency(document: Document, frequency: Array) -> tuple[Figure, Axes, Array]:
    figure, axes = canvas()
    if frequency[0] > 0 and frequency[-1] > 100 * frequency[0]:
        axes.set_xscale("log")
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.margins(x=0)
    axes.set(xlabel="Frequency", ylabel=output_label(document))
    return figure, axes, _thinned(frequency, np.fmin)


def envelope(document: Document, found: SweepSpread, above: bool) -> Figure:
    figure, axes, f = _over_frequency(document, found.frequency)
    low, high = _thinned(found.low, np.fmin), _thinned(found.high, np.fmax)
    axes.fill_between(f, low, high, label=f"range of {found.solves:,} solves", **BAND)
    side = np.fmax if above else np.fmin
    for place, curve in enumerate(found.examples):
        name = None if place else "some of them"
        axes.plot(f, _thinned(curve, side), color=GREY, linewidth=0.6, label=name)
    axes.plot(f, _thinned(found.worst, side), color=ORANGE, linewidth=1.6, label="the worst case")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def sweep_moments(document: Document) -> Figure:
    sweep = document["moments"]["sweep"]
    figure, axes, f = _over_frequency(document, *columns(sweep, "frequency"))
    mean, std = (columns(sweep[key], "estimate")[0] for key in ("mean", "std"))
    axes.plot(f, _thinned(mean, np.fmax), color=BLUE, label="mean")
    low, high = _thinned(mean - std, np.fmin), _thinned(mean + std, np.fmax)
    axes.fill_between(f, low, high, label="± one standard deviation", **BAND)
    figure.legend(loc="outside upper center", ncols=2)
    return figure
