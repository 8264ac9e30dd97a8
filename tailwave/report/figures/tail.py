"""The tail of the stress: how often it is reached, what drives it, and what it meets."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tailwave.campaign.inputs import Input
from tailwave.campaign.units import convert
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    bar_along_x,
    canvas,
    columns,
    decades,
    label,
    output_label,
)
from tailwave.report.summary import Document, number

_ACROSS = 3


def _curve(axes: Axes, document: Document, name: str) -> float:
    """Draws the exceedance curve on a logarithmic axis, and gives the foot of that axis."""
    level, p, low, high = columns(document["exceedance"], "level", "probability", "low", "high")
    floor = float(p[p > 0].min(initial=0.01)) / 4
    axes.set_yscale("log")
    axes.plot(level, np.maximum(p, floor / 10), color=BLUE, linewidth=1.8, label=name)
    low, high = np.fmax(low, floor / 10), np.fmin(high, 1)
    axes.fill_between(level, low, high, label="95% band", **BAND)
    axes.set(xlabel=output_label(document), ylim=(floor, 1))
    return floor


def _limit(document: Document) -> float | None:
    if "limits" not in document:
        return None
    first = document["limits"][0]
    # Several limits make one margin, which fails at 0.
    return float(first["threshold"]) if first["output"] == document["output"]["name"] else 0.0


def _odds(p: float, _: object) -> str:
    return "always" if p > 0.99 else f"1 in {1 / p:,.0f}" if p > 5e-7 else f"1 in {1 / p:.0e}"


def exceedance(document: Document) -> Figure:
    figure, axes = canvas()
    above, unit = document["exceedance"]["above"], document["output"]["unit"]
    _curve(axes, document, "estimate")
    if (limit := _limit(document)) is not None:
        axes.axvline(limit, color=ORANGE, label=label(f"limit, {limit:g} {unit or ''}"))
    asked = document.get("quantiles", [document["quantile"]]) if "quantile" in document else []
    for quantile in asked:
        p = quantile["probability"]
        if (p >= 0.5) == above and quantile["estimate"] is not None:
            height = 1 - p if above else p
            bar_along_x(axes, quantile, height, None)
            axes.annotate(
                label(f"{100 * p:.10g}% quantile: {number(quantile['estimate'], unit)}"),
                (quantile["estimate"], height),
                (-10 if above else 10, -15),
                textcoords="offset points",
                ha="right" if above else "left",
                fontweight="bold",
            )
    decades(axes.yaxis)
    axes.yaxis.set_major_formatter(_odds)
    axes.set_ylabel(f"Cases at or {'above' if above else 'below'} the level")
    axes.legend(loc="lower left" if above else "lower right")
    return figure


def overlap(document: Document) -> Figure:
    """The stress falls and the susceptibility rises: failures come from where both are likely."""
    figure, axes = canvas()
    floor = _curve(axes, document, "stress reaches the level")
    bench, unit = document["susceptibility"], document["output"]["unit"]
    level, p, low, high = columns(bench["band"], "level", "estimate", "low", "high")
    if bench["unit"] and unit:
        level = convert(level, bench["unit"], unit)
    stress = document["exceedance"]["level"]
    # The rest of the rise says nothing about the overlap, and would squeeze the stress aside.
    halfway = level[np.argmax(p >= 0.7)] if (p >= 0.7).any() else level[-1]
    left, right = min(stress[0], level[0] if bench["claim"] else halfway), max(stress[-1], halfway)
    shade = {**BAND, "color": ORANGE}
    if bench["claim"]:
        right += 0.1 * (right - left)
        x = np.repeat([left, *level, right], 2)[1:-1]
        low, high = np.repeat([0, *low], 2), np.repeat([*high, 1], 2)
        name = "a unit fails at the level: 95% bounds"
        axes.fill_between(x, np.fmax(low, floor / 10), high, label=name, **shade)
    else:
        name = "a unit fails at the level"
        axes.plot(level, np.fmax(p, floor / 10), color=ORANGE, linewidth=1.8, label=name)
        if bench["families"]:
            low, high = np.fmax(low, floor / 10), np.fmax(high, floor / 10)
            axes.fill_between(level, low, high, label="95% band", **shade)
    axes.set_ylabel("Probability")
    if left < right:
        axes.set_xlim(left, right)
    decades(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _driver(axes: Axes, histogram: Document, entry: Input) -> None:
    own, tail = columns(histogram, "own", "tail")
    if "edges" in histogram:
        (edges,) = columns(histogram, "edges")
        width = np.where(np.diff(edges) > 0, np.diff(edges), np.inf)
        axes.stairs(own / width, edges, fill=True, color=GREY, alpha=0.4, label="all cases")
        axes.stairs(tail / width, edges, fill=True, color=ORANGE, alpha=0.7, label="the extremes")
        axes.xaxis.set_major_locator(MaxNLocator(4))
    else:
        at = np.arange(len(own))
        axes.bar(at - 0.2, own, 0.4, color=GREY, alpha=0.4, label="all cases")
        axes.bar(at + 0.2, tail, 0.4, color=ORANGE, alpha=0.7, label="the extremes")
        names = entry.labels or [f"{value:g}" for value in histogram["values"]]
        every = math.ceil(len(at) / 5)
        axes.set_xticks(at[::every], [label(str(name)[:12]) for name in names[::every]])
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def drivers(ranked: Sequence[Document], inputs: Mapping[str, Input]) -> Figure:
    down = math.ceil(len(ranked) / _ACROSS)
    figure = Figure(figsize=(WIDTH, 1.75 * down + 0.4), layout="constrained")
    for place, driver in enumerate(ranked, 1):
        axes, name = figure.add_subplot(down, min(len(ranked), _ACROSS), place), driver["input"]
        _driver(axes, driver["histogram"], inputs[name])
        title = f"{label(name, inputs[name].unit)}: {driver['share'] or 0:.0%}"
        axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def surrogate(document: Document) -> Figure:
    figure, axes = canvas()
    solved, predicted = columns(document["surrogate"], "solved", "predicted")
    above = document.get("exceedance", {}).get("above", True)
    level = document["quantile"]["estimate"] if "quantile" in document else _limit(document)
    tail = np.zeros(len(solved), bool)
    if level is not None:
        tail = solved >= level if above else solved <= level
        for line in (axes.axvline, axes.axhline):
            line(level, color=ORANGE, linewidth=0.8, linestyle="--")
    axes.plot(solved[~tail], predicted[~tail], ".", color=BLUE, alpha=0.6, label="a solve")
    if tail.any():
        axes.plot(solved[tail], predicted[tail], ".", color=ORANGE, label="a solve in the tail")
    ends = [np.nanmin(solved), np.nanmax(solved)]
    axes.plot(ends, ends, color=INK, linewidth=0.7, zorder=1, label="exact agreement")
    name = output_label(document)
    axes.set(xlabel=f"Solver: {name}", ylabel=f"Surrogate: {name}")
    axes.legend(loc="upper left")
    return figure
