"""A receiver's screen: each detector's trace, and its limit in the same colour."""

import numpy as np
from matplotlib.figure import Figure

from tailwave.report.figures.style import BLUE, ORANGE, canvas, frequency_axis, label, with_legend
from tailwave.report.figures.sweep import floor_of, stepped
from tailwave.results.reception import Reception

_COLOURS = {"peak": BLUE, "quasi-peak": ORANGE, "average": "#2e8b57"}


def figure(found: Reception) -> Figure:
    drawn, axes = canvas(4.2)
    f = found.frequency
    # Steady lines read alike, so each trace is narrower than the one that it would hide.
    for (name, levels), width in zip(found.levels.items(), (1.7, 1.1, 0.6), strict=True):
        style = "-" if len(f) > 50 else "o"
        axes.plot(f, levels, style, color=_COLOURS[name], linewidth=width, ms=4 * width, label=name)
        if name in found.limits:
            line = stepped(f, found.limits[name])
            axes.plot(*line, "--", color=_COLOURS[name], label=f"{name} limit", zorder=3)
    limits = [*found.limits.values()]
    top, least = (
        np.nanmax([found.levels["peak"], *limits]),
        np.nanmin([found.levels["average"], *limits]),
    )
    bottom = max(least, floor_of(top, limits))
    axes.set(ylabel=label(found.output, found.unit), ylim=(bottom - 3, top + 5))
    frequency_axis(axes, f)
    return with_legend(drawn, 3)
