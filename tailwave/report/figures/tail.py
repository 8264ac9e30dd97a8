"""The tail of the stress: how often it is reached, what drives it, and what it meets."""

from collections.abc import Mapping, Sequence
from math import ceil, isfinite

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tailwave.campaign.inputs import Input
from tailwave.core.records.bench import BenchFit
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.tail import Agreement, Conditional, Driver, Exceedance, Histogram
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
    decades,
    label,
    output_label,
    with_legend,
)
from tailwave.report.wording import bounds, exact_percent, number

_ACROSS = 3
_DECADES = 8  # that the axis of the nodes' probabilities shows under the answer


def _curve(axes: Axes, result: CampaignResult, curve: Exceedance, name: str) -> float:
    """Draws the exceedance curve on a logarithmic axis, and gives the foot of that axis."""
    level, p = curve.level, curve.probability
    floor = float(p[p > 0].min(initial=0.01)) / 4
    axes.set_yscale("log")
    axes.plot(level, np.maximum(p, floor / 10), color=BLUE, linewidth=1.8, label=name)
    low, high = np.fmax(curve.low, floor / 10), np.fmin(curve.high, 1)
    axes.fill_between(level, low, high, label="95% band", **BAND)
    axes.set(xlabel=output_label(result), ylim=(floor, 1))
    return floor


def _limit(result: CampaignResult) -> float | None:
    if not result.limits:
        return 0.0 if result.is_limited else None
    first = result.limits[0]
    # Several limits make one margin, which fails at 0.
    return first.threshold if first.output == result.output.name else 0.0


def _odds(p: float, _: object) -> str:
    return "always" if p > 0.99 else f"1 in {1 / p:,.0f}" if p > 5e-7 else f"1 in {1 / p:.0e}"


def exceedance(result: CampaignResult, curve: Exceedance) -> Figure:
    figure, axes = canvas()
    above, unit = curve.above, result.output.unit
    _curve(axes, result, curve, "estimate")
    if (limit := _limit(result)) is not None:
        axes.axvline(limit, color=ORANGE, label=label(f"limit, {limit:g} {unit or ''}"))
    for quantile in result.all_quantiles:
        p = quantile.probability
        if (p >= 0.5) == above and isfinite(quantile.estimate):
            height = 1 - p if above else p
            bar_along_x(axes, quantile, height, None)
            axes.annotate(
                label(f"{exact_percent(p)} quantile: {bounds(quantile, unit)[0]}"),
                (quantile.estimate, height),
                (-10 if above else 10, -15),
                textcoords="offset points",
                ha="right" if above else "left",
                fontweight="bold",
            )
    decades(axes.yaxis)
    axes.yaxis.set_major_formatter(_odds)
    axes.set_ylabel(f"Cases at or {'above' if above else 'below'} the level")
    return with_legend(figure, 3)


def overlap(result: CampaignResult, curve: Exceedance, bench: BenchFit) -> Figure:
    """The stress falls and the susceptibility rises: failures come from where both are likely."""
    figure, axes = canvas()
    floor = _curve(axes, result, curve, "stress reaches the level")
    stress, unit = curve.level, result.output.unit
    level, p, low, high = bench.band.level, bench.band.estimate, bench.band.low, bench.band.high
    if bench.unit and unit:
        level = convert(level, bench.unit, unit)
    # The rest of the rise says nothing about the overlap, and would squeeze the stress aside.
    halfway = level[np.argmax(p >= 0.7)] if (p >= 0.7).any() else level[-1]
    left, right = min(stress[0], level[0] if bench.claim else halfway), max(stress[-1], halfway)
    if not bench.claim and left < level[0] < (stress[0] + stress[-1]) / 2:
        left = level[0]
    shade = {**BAND, "color": ORANGE}
    if bench.claim:
        right += 0.1 * (right - left)
        x = np.repeat([left, *level, right], 2)[1:-1]
        low, high = np.repeat([0, *low], 2), np.repeat([*high, 1], 2)
        name = "a unit fails at the level: 95% bounds"
        axes.fill_between(x, np.fmax(low, floor / 10), high, label=name, **shade)
    else:
        name = "a unit fails at the level"
        axes.plot(level, np.fmax(p, floor / 10), color=ORANGE, linewidth=1.8, label=name)
        if bench.units_tested:
            low, high = np.fmax(low, floor / 10), np.fmax(high, floor / 10)
            axes.fill_between(level, low, high, label="95% band", **shade)
    axes.set_ylabel("Probability")
    if left < right:
        axes.set_xlim(left, right)
    decades(axes.yaxis)
    return with_legend(figure, 4)


def _driver(axes: Axes, histogram: Histogram, entry: Input) -> None:
    """Tenths are drawn equally wide: the outer two are open, and the extremes may lie far out."""
    own, tail = histogram.own, histogram.tail
    at = np.arange(len(own))
    axes.bar(at, tail, 0.86, color=ORANGE, label="the extreme cases")
    axes.stairs(own, np.append(at, len(at)) - 0.5, baseline=None, color=INK, label="all cases")
    if histogram.edges is not None:
        marked = [1, len(at) // 2, len(at) - 1]
        edges = [histogram.edges[i] for i in marked]
        digits = next((d for d in range(3, 9) if len({f"{e:.{d}g}" for e in edges}) == 3), 3)
        axes.set_xticks(np.array(marked) - 0.5, [number(e, digits=digits) for e in edges])
    elif histogram.values is not None:
        names = entry.labels or [f"{value:g}" for value in histogram.values]
        every = ceil(len(at) / 4)
        axes.set_xticks(at[::every], [label(str(name)[:12]) for name in names[::every]])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(3))


def drivers(ranked: Sequence[Driver], inputs: Mapping[str, Input]) -> Figure:
    across = 2 if len(ranked) == 4 else min(len(ranked), _ACROSS)
    down = ceil(len(ranked) / across)
    figure = Figure(figsize=(WIDTH, 1.7 * down + 0.4), layout="constrained")
    grid = figure.subplots(down, across, sharey=True, squeeze=False, gridspec_kw={"hspace": 0.1})
    for axes, driver in zip(grid.flat, ranked, strict=False):
        name = driver.input
        _driver(axes, driver.histogram, inputs[name])
        unit = "shape" if inputs[name].field else inputs[name].unit
        title = f"{label(name, unit)}: {np.nan_to_num(driver.share):.0%}"
        axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    for axes in grid.flat[len(ranked) :]:
        axes.remove()
    return with_legend(figure, 2, grid[0, 0])


def surrogate(result: CampaignResult, agreement: Agreement) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.6), layout="constrained")
    solved, predicted = agreement.solved, agreement.predicted
    sign = -1 if result.exceedance and not result.exceedance.above else 1
    level = result.quantile.estimate if result.quantile else _limit(result)
    tail = sign * solved >= (np.inf if level is None else sign * level)
    outer = np.argsort(-sign * solved)[: max(len(solved) // 4, int(1.5 * tail.sum()), 5)]
    name, whole = output_label(result), np.arange(len(solved))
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
    return with_legend(figure, 3, axes)


def nodes(result: CampaignResult, section: Conditional, entry: Input | None) -> Figure:
    """Conditional FORM or SORM. `entry` is the input that was held, or None for a threshold."""
    total = (result.failure and result.failure.estimate) or np.nan
    value, weight, probability = section.value, section.weight, section.probability
    drawn = Figure(figsize=(WIDTH, 4), layout="constrained")
    top, bottom = drawn.subplots(2, sharex=True)
    shown = np.where(probability > total / 10**_DECADES, probability, np.nan)
    top.plot(value, shown, "o-", color=BLUE, markersize=4)
    if np.isfinite(shown).any():
        top.set_yscale("log")
        decades(top.yaxis)
    top.set_ylabel("Failure probability")
    bottom.vlines(value, 0, weight * probability / total, color=ORANGE, linewidth=4)
    bottom.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    name, unit = (section.input, entry.unit) if entry else ("Threshold", result.output.unit)
    bottom.set(xlabel=label(name, unit), ylabel="Part of all failures", ylim=(0, None))
    if entry and entry.labels:
        bottom.set_xticks(value, [label(text) for text in entry.labels])
    elif not entry and 0 < 30 * value.min() < value.max():
        bottom.set_xscale("log")
    for axes in (top, bottom):
        axes.grid(alpha=0.25)
    return drawn
