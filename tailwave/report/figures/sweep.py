"""The figure of a test lab: level against log frequency, under the limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailwave.core.arrays import Array
from tailwave.core.records.sweep import SweepAnswer, Trouble
from tailwave.core.units import is_decibel
from tailwave.report.figures.style import BAND, BLUE, GREY, canvas, frequency_axis, label
from tailwave.report.wording import exact_percent

RED = "#c0392b"
_DEEPEST = 60  # dB under the highest curve: nulls below that would squeeze the rest
_UNDER = 25  # dB under the lowest limit are drawn all the same
_LABELLED, _APART = 6, 0.06  # bands that get their share, and their least distance on the axis


def stepped(frequency: Array, limit: Array) -> tuple[Array, Array]:
    """A limit's points, with a step drawn upright where it lies between two frequencies."""
    rise = np.abs(np.diff(limit))
    around = np.pad(np.nan_to_num(rise), 1)
    steps = np.flatnonzero((rise > 0.5) & (rise > 4 * np.maximum(around[:-2], around[2:])))
    at, middle = (
        np.repeat(steps + 1, 2),
        np.repeat((frequency[steps] + frequency[steps + 1]) / 2, 2),
    )
    sides = np.column_stack([limit[steps], limit[steps + 1]]).ravel()
    return np.insert(frequency, at, middle), np.insert(limit, at, sides)


def floor_of(top: float, limits: Sequence[Array]) -> float:
    """In dB, the lowest level worth drawing. Between harmonics a scan falls without end."""
    under = [np.nanmin(line) - _UNDER for line in limits if np.isfinite(line).any()]
    return float(min([top - _DEEPEST, *under]))


def _mark_trouble(axes: Axes, bands: Sequence[Trouble]) -> None:
    taken: list[float] = []
    for rank, band in enumerate(bands):
        name = None if rank else "share of the failures"
        axes.axvspan(*band.band, color=RED, alpha=0.13, linewidth=1, label=name)
        ends = (axes.transScale + axes.transLimits).transform([(f, 0) for f in band.band])
        middle = float(np.clip(ends[:, 0].mean(), 0.02, 0.98))
        if rank < _LABELLED and all(abs(middle - other) > _APART for other in taken):
            taken.append(middle)
            text = f"{band.share:.0%}" if band.share >= 0.005 else "<1%"
            axes.text(
                middle, 1.01, text, transform=axes.transAxes, ha="center", va="bottom", color=RED
            )


def figure(section: SweepAnswer, threshold: float | None = None) -> Figure:
    """Of one `sweep` section. A `threshold` is drawn as a flat limit."""
    drawn, axes = canvas(4.2)
    f, median = section.frequency, section.median
    shown, name = [median], "limit"
    for limit in (section.upper_limit, section.lower_limit):
        if limit is not None:
            shown.append(limit)
            axes.plot(*stepped(f, limit), color=RED, linewidth=1.8, label=name, zorder=3)
            name = "_"
    if threshold is not None:
        shown.append(np.array([threshold]))
        axes.axhline(threshold, color=RED, linewidth=1.8, label=name)
    bounds = []
    for envelope, style in ((section.envelope, "-"), (section.lower_envelope, "--")):
        if envelope:
            name = f"{exact_percent(envelope.probability)} envelope"
            axes.plot(f, envelope.estimate, style, color=BLUE, linewidth=1.4, label=name)
            shown.append(envelope.estimate)
            bounds.append((envelope.low, envelope.high))
    bottom, top = np.nanmin(np.concatenate(shown)), np.nanmax(np.concatenate(shown))
    if is_decibel(section.unit):
        bottom = max(bottom, floor_of(top, shown[1 : len(shown) - len(bounds)]))
    room = 0.08 * (top - bottom) or 1.0
    for index, (low, high) in enumerate(bounds):
        # An open bound runs to the edge.
        low, high = np.fmax(low, bottom - 2 * room), np.fmin(high, top + 2 * room)
        axes.fill_between(f, low, high, label="_" if index else "its 95% interval", **BAND)
    # A scan's comb is dense, and would hide the envelope.
    comb: dict[str, Any] = (
        {"linewidth": 0.6, "zorder": 1.5} if section.detector else {"linewidth": 1.1}
    )
    axes.plot(f, median, color=GREY, label="median", **comb)
    axes.set(ylabel=label(section.title, section.unit), ylim=(bottom - room, top + room))
    frequency_axis(axes, f)
    _mark_trouble(axes, section.trouble)
    across = 3 if len(bounds) > 1 else 5
    drawn.legend(loc="outside upper center", ncols=across, columnspacing=1.2, handlelength=1.6)
    return drawn
