"""The inputs: fitted distributions against their measurements, and random fields' shapes."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import fitted_of, space_of
from tailwave.core.arrays import Array
from tailwave.core.interval import Z95
from tailwave.methods.distributions.fields import RandomField
from tailwave.methods.distributions.fitted.column import FittedColumn
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.fitted.joint import rank_correlation, rank_scores
from tailwave.methods.distributions.marginals import Discrete
from tailwave.report.figures.style import BAND, BLUE, INK, ORANGE, WIDTH, label, with_legend

_MOST_INPUTS, _MOST_PAIRS, _ACROSS = 24, 3, 3


def _marginal(axes: Axes, column: FittedColumn) -> None:
    distribution, values = column.marginal, column.values
    if isinstance(distribution, Discrete):
        width = 0.6 * np.diff(distribution.values).min()
        axes.bar(distribution.values, distribution.probabilities, width, color=ORANGE, alpha=0.6)
    else:
        ends = distribution.value(np.array([-3.3, 3.3]))
        x = np.linspace(min(ends[0], values.min()), max(ends[1], values.max()), 300)
        bins = min(round(2.5 * len(values) ** (1 / 3)), 40)
        heights = axes.hist(values, bins, density=True, color=ORANGE, alpha=0.6, label="measured")
        density = np.exp(distribution.log_density(x))
        axes.plot(x, density, color=BLUE, label="fitted distribution")
        tallest = np.max(heights[0])
        axes.set_ylim(0, 1.1 * np.clip(density.max(), tallest, 2 * tallest))
    axes.set_yticks([])
    axes.set_title(f"{column.distribution}, from {len(values):,} values", fontsize="medium")


def _pairs(fitted: FittedInputs) -> list[tuple[list[int], Array, str]]:
    """The most strongly linked pairs of inputs: their positions, measurements and copula."""
    ranked = []
    for joint in fitted.joints:
        strength = np.abs(rank_correlation(rank_scores(joint.rows)))
        for i, j in itertools.combinations(range(len(joint.positions)), 2):
            families = (block.family for block in joint.blocks if {i, j} <= set(block.columns))
            title = next((f"{family} copula" for family in families), "independent")
            positions = [joint.positions[i], joint.positions[j]]
            ranked.append((strength[i, j], (positions, joint.rows[:1000, [i, j]], title)))
    return [pair for _, pair in sorted(ranked, key=lambda entry: -entry[0])[:_MOST_PAIRS]]


def distributions_figure(campaign: Campaign) -> Figure:
    """Each fitted marginal, then the most strongly linked pairs."""
    fitted, space = fitted_of(campaign), space_of(campaign)
    assert fitted is not None

    def named(name: str) -> str:
        return label(name, campaign.inputs[name].unit)

    columns, pairs = list(fitted.columns.items())[:_MOST_INPUTS], _pairs(fitted)
    count = len(columns) + len(pairs)
    down, across = math.ceil(count / _ACROSS), min(count, _ACROSS)
    figure = Figure(
        figsize=(WIDTH * max(across, 2) / _ACROSS, 2.2 * down + 0.3), layout="constrained"
    )
    panels = [figure.add_subplot(down, across, k + 1) for k in range(count)]
    for axes, (name, column) in zip(panels, columns, strict=False):
        _marginal(axes, column)
        axes.set_xlabel(named(name))
    drawn = space.values(np.random.default_rng(0).standard_normal((1500, space.dimension)))
    for axes, (positions, rows, title) in zip(panels[len(columns) :], pairs, strict=True):
        axes.plot(
            *drawn[:, positions].T, ".", markersize=3, color=BLUE, alpha=0.25, rasterized=True
        )
        axes.plot(*rows.T, ".", markersize=5, color=ORANGE, rasterized=True)
        axes.set(xlabel=named(space.names[positions[0]]), ylabel=named(space.names[positions[1]]))
        axes.set_title(title, fontsize="medium")
    handles, labels = max(
        (axes.get_legend_handles_labels() for axes in panels), key=lambda h: len(h[0])
    )
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=2, frameon=False)
    return figure


def realisations(
    fields: Mapping[str, RandomField],
    units: Mapping[str, str | None],
    cases: Mapping[str, Sequence[Array]],
    likeliest: Mapping[str, float | list[float]],
) -> Figure:
    """A panel for each field: its `cases`, worst first, and its design point if it has one."""
    figure = Figure(figsize=(WIDTH, 2.4 * len(fields) + 0.5), layout="constrained")
    grid = figure.subplots(len(fields), squeeze=False)[:, 0]
    for axes, (name, field) in zip(grid, fields.items(), strict=True):
        z, (worst, *others) = field.positions, cases[name]
        axes.fill_between(z, field.level(-Z95), field.level(Z95), label="95% of all", **BAND)
        axes.plot(z, worst, color=ORANGE, linewidth=2.2, zorder=3, label="the worst case")
        for place, values in enumerate(others):
            legend = None if place else "the next worst"
            axes.plot(z, values, color=ORANGE, linewidth=0.8, alpha=0.55, label=legend)
        if name in likeliest:
            axes.plot(z, likeliest[name], "--", color=INK, zorder=4, label="the design point")
        axes.set(xlabel="Position", ylabel=label(name, units[name]), xlim=(z[0], z[-1]))
        axes.grid(alpha=0.25)
    return with_legend(figure, 4, grid[0])
