"""The figure of a design search."""

import numpy as np
from matplotlib.figure import Figure

from tailwave.report.figures.style import BLUE, INK, ORANGE, canvas, columns, decades
from tailwave.report.wording import Document


def trade_off(document: Document) -> Figure:
    """The least cost against the failure probability, with the target and the chosen design."""
    design, failure = document["design"], document["failure"]
    figure, axes = canvas(3.2)
    cost, expected = columns(design["trade_off"], "cost", "failure")
    axes.set_yscale("log")
    shown = np.where(expected > 0, expected, np.nan)
    axes.plot(cost, shown, "o-", color=BLUE, markersize=3, label="Best designs, by the surrogate")
    axes.axhline(design["target"], color=ORANGE, linestyle="--", label="Target")
    ends = [end for end in (failure["low"], failure["estimate"], failure["high"]) if end]
    axes.update_datalim([(design["cost"], end) for end in ends])
    axes.autoscale_view()
    bottom, top = axes.set_ylim(axes.get_ylim())
    span = failure["low"] or bottom, failure["high"] or top
    name = "Chosen design, by fresh solves (95% interval)"
    axes.plot([design["cost"]] * 2, span, "_-", color=INK, linewidth=1.8, label=name)
    if failure["estimate"]:
        axes.plot(design["cost"], failure["estimate"], "o", color=INK, markersize=5)
    axes.set(xlabel="Cost", ylabel="Failure probability")
    decades(axes.yaxis)
    axes.legend()
    return figure
