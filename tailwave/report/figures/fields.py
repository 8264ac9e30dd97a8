"""The shapes that a random field takes in the worst cases."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from tailwave.core.arrays import Array
from tailwave.core.interval import Z95
from tailwave.methods.distributions.fields import RandomField
from tailwave.report.figures.style import BAND, INK, ORANGE, WIDTH, label


def realisations(
    fields: Mapping[str, RandomField],
    units: Mapping[str, str | None],
    cases: Mapping[str, Sequence[Array]],
    likeliest: Mapping[str, Array],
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
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
