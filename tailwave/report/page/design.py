"""The chapter of a design search, with its figure."""

from collections.abc import Iterator
from functools import partial
from math import inf, isfinite

import numpy as np
from matplotlib.figure import Figure

from tailwave.campaign.designs import chosen_inputs
from tailwave.core.records.design import ChosenDesign, TradeOff
from tailwave.core.records.estimates import Failure
from tailwave.report.evidence import Evidence
from tailwave.report.figures.style import BLUE, INK, ORANGE, canvas, decades
from tailwave.report.page.parts import Listing, PageTable, Part, Picture
from tailwave.report.page.record import campaign_text
from tailwave.report.wording import number


def lines_to_paste(found: Evidence, design: ChosenDesign) -> str:
    """The entries of `[inputs]` that the chosen design changes."""
    return campaign_text({"inputs": chosen_inputs(found.campaign, design.values)})


def _trade_off(design: ChosenDesign, curve: TradeOff, failure: Failure) -> Figure:
    """The least cost against the failure probability, with the target and the chosen design."""
    figure, axes = canvas(3.2)
    axes.set_yscale("log")
    shown = np.where(curve.failure > 0, curve.failure, np.nan)
    name = "Best designs, by the surrogate"
    axes.plot(curve.cost, shown, "o-", color=BLUE, markersize=3, label=name)
    axes.axhline(design.target, color=ORANGE, linestyle="--", label="Target")
    ends = [end for end in (failure.low, failure.estimate, failure.high) if 0 < end <= 1]
    axes.update_datalim([(design.cost, end) for end in ends])
    axes.autoscale_view()
    bottom, top = axes.set_ylim(axes.get_ylim())
    span = (
        failure.low if failure.low > 0 else bottom,
        failure.high if 0 < failure.high <= 1 else top,
    )
    name = "Chosen design, by fresh solves (95% interval)"
    axes.plot([design.cost] * 2, span, "_-", color=INK, linewidth=1.8, label=name)
    if failure.estimate > 0:
        axes.plot(design.cost, failure.estimate, "o", color=INK, markersize=5)
    axes.set(xlabel="Cost", ylabel="Failure probability")
    decades(axes.yaxis)
    axes.legend()
    return figure


def chosen_design(found: Evidence, design: ChosenDesign) -> Iterator[Part]:
    curve, failure = design.trade_off, found.result.failure
    if curve and failure and len(curve.cost) > 1:
        caption = (
            "What a lower failure probability costs. The curve is the surrogate's forecast, which "
            "is least sure far from the chosen design. Only the bar rests on fresh solves."
        )
        yield Picture("trade-off", caption, partial(_trade_off, design, curve, failure))
    yield "To adopt the design, put these lines in place of the campaign's own:"
    yield Listing(lines_to_paste(found, design))
    if levers := design.levers:
        yield (
            f"From there, one step of {levers[0].variable} buys the most, by the surrogate. A "
            "step is a tenth of a range, or the next value of a list."
        )
        rows = [
            (
                lever.variable,
                design.values[lever.variable],
                lever.to,
                f"× {number(lever.factor, digits=2)}"
                if 0 < lever.factor < inf
                else "none foreseen",
                f"{lever.cost:+.3g}" if isfinite(lever.cost) else "",
            )
            for lever in levers
        ]
        yield PageTable(("Variable", "Chosen", "A step to", "Failures", "Cost"), rows, "<>>>>")
