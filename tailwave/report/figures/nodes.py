"""Conditional FORM or SORM, node by node."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tailwave.campaign.inputs import Input
from tailwave.report.figures.style import BLUE, ORANGE, WIDTH, columns, decades, label
from tailwave.report.wording import Document

_DECADES = 8  # that the probability's axis shows under the answer


def figure(document: Document, entry: Input | None) -> Figure:
    """`entry` is the input that was held, or None for a unit's threshold."""
    section, total = document["conditional"], document["failure"]["estimate"] or np.nan
    value, weight, probability = columns(section, "value", "weight", "probability")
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
    name, unit = (
        (section["input"], entry.unit) if entry else ("Threshold", document["output"]["unit"])
    )
    bottom.set(xlabel=label(name, unit), ylabel="Part of all failures", ylim=(0, None))
    if entry and entry.labels:
        bottom.set_xticks(value, [label(text) for text in entry.labels])
    elif not entry and 0 < 30 * value.min() < value.max():
        bottom.set_xscale("log")
    for axes in (top, bottom):
        axes.grid(alpha=0.25)
    return drawn
