"""Figures of a result's `susceptibility` and `margin` sections."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tailwave.core.records.bench import BenchFit, BenchMargin, Turnbull
from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    INK,
    ORANGE,
    bar_along_x,
    canvas,
    decades,
    label,
)

_FORMATS = (".png", ".svg", ".pdf")


def _turnbull(axes: Axes, table: Turnbull) -> None:
    (left, right), heights = axes.get_xlim(), table.probability
    starts, stops = np.nan_to_num(table.from_, nan=left), np.nan_to_num(table.to, nan=right)
    before = np.append(0, heights[:-1])
    x = np.concatenate([[left], np.column_stack([starts, stops]).ravel(), [right]])
    y = np.concatenate([[0], np.column_stack([before, heights]).ravel(), [1]])
    # Within a step of the bench, the curve may rise anywhere in a box.
    for style, name in (("steps-pre", "tested units (Turnbull)"), ("steps-post", None)):
        axes.plot(x, y, drawstyle=style, color=ORANGE, linewidth=1.1, label=name)


def figure(section: BenchFit) -> Figure:
    """The share of units that fail against the level: the bench, the fit and its band."""
    drawing, axes = canvas(3.3)
    level, low, high = section.band.level, section.band.low, section.band.high
    if section.claim:
        pad = np.ptp(level) / 2 or abs(level[0]) / 2 or 1
        left = max(level[0] - pad, 0) if level[0] > 0 else level[0] - pad
        x = np.repeat([left, *level, level[-1] + pad], 2)[1:-1]
        axes.fill_between(
            x, np.repeat([0, *low], 2), np.repeat([*high, 1], 2), label="95% bounds", **BAND
        )
        axes.set_xlim(x[0], x[-1])
    else:
        name = "average of the families" if len(section.families) > 1 else section.family
        axes.plot(level, section.band.estimate, color=BLUE, label=name)
        if section.units_tested:
            axes.fill_between(level, low, high, label="95% band", **BAND)
        axes.set_xlim(level[0], level[-1])
        if level[0] > 0 and level[-1] > 30 * level[0] and not is_decibel(section.unit):
            axes.set_xscale("log")
            decades(axes.xaxis)
        if section.turnbull:
            _turnbull(axes, section.turnbull)
    bar_along_x(axes, section.level_5, 0.05, "5% level")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(
        xlabel=label("Level", section.unit), ylabel="Units that have failed", ylim=(-0.02, 1.02)
    )
    axes.legend(loc="upper left")
    return drawing


def margin_figure(margin: BenchMargin) -> Figure:
    """The failure probability against a gain on the stress, with the target and the margin."""
    drawing, axes = canvas(3.3)
    curve, db = margin.curve, margin.curve.db
    target, floor = margin.target, margin.target / 1e3
    estimate, low, high = np.maximum([curve.estimate, curve.low, curve.high], floor / 1e3)
    axes.fill_between(db, low, high, label="95% interval", **BAND)
    if not np.isnan(estimate).all():
        axes.plot(db, estimate, color=BLUE, label="estimate")
    axes.axhline(target, color=ORANGE, linewidth=1.1, label=f"target, {target:g}")
    axes.axvline(0, color=INK, linewidth=0.8, linestyle=":", label="stress as simulated")
    axes.set(
        yscale="log",
        xlim=(db[0], db[-1]),
        ylim=(floor, 1),
        xlabel="Gain on the stress (dB)",
        ylabel="Failure probability",
    )
    decades(axes.yaxis)
    bar_along_x(axes, margin, target, "margin")
    axes.legend(loc="upper left")
    return drawing


def save(drawing: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: is no name for a picture. End it in {', '.join(_FORMATS)}.")
    try:
        drawing.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Check the folder."
        ) from None
