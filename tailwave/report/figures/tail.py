"""The tail of the stress: how often it is reached, what drives it, and what it meets."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tailwave.campaign.inputs import Input
from tailwave.core.units import convert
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
from tailwave.report.limits import is_limited
from tailwave.report.wording import Document, bounds, number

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
        return 0.0 if is_limited(document) else None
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
                label(f"{100 * p:.10g}% quantile: {bounds(quantile, unit)[0]}"),
                (quantile["estimate"], height),
                (-10 if above else 10, -15),
                textcoords="offset points",
                ha="right" if above else "left",
                fontweight="bold",
            )
    decades(axes.yaxis)
    axes.yaxis.set_major_formatter(_odds)
    axes.set_ylabel(f"Cases at or {'above' if above else 'below'} the level")
    figure.legend(loc="outside upper center", ncols=3)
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
    if not bench["claim"] and left < level[0] < (stress[0] + stress[-1]) / 2:
        left = level[0]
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
        if bench["units_tested"]:
            low, high = np.fmax(low, floor / 10), np.fmax(high, floor / 10)
            axes.fill_between(level, low, high, label="95% band", **shade)
    axes.set_ylabel("Probability")
    if left < right:
        axes.set_xlim(left, right)
    decades(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _driver(axes: Axes, histogram: Document, entry: Input) -> None:
    """Tenths are drawn equally wide: the outer two are open, and the extremes may lie far out."""
    own, tail = columns(histogram, "own", "tail")
    at = np.arange(len(own))
    axes.bar(at, tail, 0.86, color=ORANGE, label="the extreme cases")
    axes.stairs(own, np.append(at, len(at)) - 0.5, baseline=None, color=INK, label="all cases")
    if "edges" in histogram:
        marked = [1, len(at) // 2, len(at) - 1]
        edges = [histogram["edges"][i] for i in marked]
        digits = next((d for d in range(3, 9) if len({f"{e:.{d}g}" for e in edges}) == 3), 3)
        axes.set_xticks(np.array(marked) - 0.5, [number(e, digits=digits) for e in edges])
    else:
        names = entry.labels or [f"{value:g}" for value in histogram["values"]]
        every = math.ceil(len(at) / 4)
        axes.set_xticks(at[::every], [label(str(name)[:12]) for name in names[::every]])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(3))


def drivers(ranked: Sequence[Document], inputs: Mapping[str, Input]) -> Figure:
    across = 2 if len(ranked) == 4 else min(len(ranked), _ACROSS)
    down = math.ceil(len(ranked) / across)
    figure = Figure(figsize=(WIDTH, 1.7 * down + 0.4), layout="constrained")
    grid = figure.subplots(down, across, sharey=True, squeeze=False, gridspec_kw={"hspace": 0.1})
    for axes, driver in zip(grid.flat, ranked, strict=False):
        name = driver["input"]
        _driver(axes, driver["histogram"], inputs[name])
        unit = "shape" if inputs[name].field else inputs[name].unit
        title = f"{label(name, unit)}: {driver['share'] or 0:.0%}"
        axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    for axes in grid.flat[len(ranked) :]:
        axes.remove()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def surrogate(document: Document) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.6), layout="constrained")
    solved, predicted = columns(document["surrogate"], "solved", "predicted")
    sign = 1 if document.get("exceedance", {}).get("above", True) else -1
    level = document["quantile"]["estimate"] if "quantile" in document else _limit(document)
    tail = sign * solved >= (np.inf if level is None else sign * level)
    outer = np.argsort(-sign * solved)[: max(len(solved) // 4, int(1.5 * tail.sum()), 5)]
    name, whole = output_label(document), np.arange(len(solved))
    for axes, title, shown in zip(
        figure.subplots(1, 2), ("All", "The tail, enlarged"), (whole, outer), strict=True
    ):
        x, y, beyond = solved[shown], predicted[shown], tail[shown]
        axes.plot(x[~beyond], y[~beyond], ".", color=BLUE, alpha=0.6, label="a solve")
        if tail.any():
            axes.plot(x[beyond], y[beyond], ".", color=ORANGE, label="a solve in the tail")
        ends = [x.min(), x.max()]
        axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1, label="exact agreement")
        axes.set(xlabel=f"Solver: {name}", ylabel=f"Surrogate: {name}")
        axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
        axes.locator_params(nbins=5)
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
