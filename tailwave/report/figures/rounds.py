"""How the estimate settled."""

from math import isfinite

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tailwave.campaign.analyses import ANALYSES
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.tail import Refits
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    ORANGE,
    canvas,
    decades,
    output_label,
    stacked,
    with_legend,
)


def has_course(result: CampaignResult) -> bool:
    """Whether two rounds or more gave an estimate."""
    return sum(isfinite(entry.estimate) for entry in result.history) > 1


def _estimated(result: CampaignResult) -> str:
    analysis = ANALYSES[result.kind]
    return analysis.estimates + (f" of {output_label(result)}" if analysis.in_stress_unit else "")


def convergence(result: CampaignResult) -> Figure:
    figure, axes = canvas(3.0)
    known = [entry for entry in result.history if isfinite(entry.estimate)]
    at, (estimate, low, high) = np.array([entry.round for entry in known]), stacked(known)
    passed = np.array([bool(entry.passed) for entry in known])
    if logarithmic := ANALYSES[result.kind].logarithmic and estimate.min() > 0:
        axes.set_yscale("log")
        low = np.where(low > 0, low, np.nan)
    axes.plot(at, estimate, color=BLUE, linewidth=1)
    axes.update_datalim([(at[0], y) for y in (*low, *high) if np.isfinite(y)])
    axes.autoscale_view()
    bottom, top = axes.set_ylim(axes.get_ylim())
    if (bounded := ~(np.isnan(low) & np.isnan(high))).any():
        low, high = np.nan_to_num(low, nan=bottom), np.nan_to_num(high, nan=top)
        axes.vlines(
            at[bounded], low[bounded], high[bounded], label="95% interval",
            **{**BAND, "linewidth": 7, "alpha": 0.3},
        )  # fmt: skip
    for chosen, edge, face, name in (
        (passed, BLUE, BLUE, "check passed"),
        (~passed, ORANGE, "white", "check not yet passed"),
    ):
        if chosen.any():
            axes.plot(at[chosen], estimate[chosen], "o", color=edge, mfc=face, mew=1.5, label=name)
    if logarithmic and top > 5 * bottom:
        decades(axes.yaxis)
    elif logarithmic:
        axes.set_yscale("linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Round", ylabel=_estimated(result))
    return with_legend(figure, 3)


def refits(result: CampaignResult, found: Refits) -> Figure:
    """The convergence check of `kcs`."""
    figure, axes = canvas(2.8)
    size, mean, spread = found.size, found.mean, found.spread
    axes.plot(size, mean, "o-", color=BLUE, markersize=4, label="mean of the refits")
    axes.fill_between(size, mean - spread, mean + spread, label="their spread", **BAND)
    axes.set(xlabel="Points in the refit", ylabel=_estimated(result))
    return with_legend(figure, 2)
