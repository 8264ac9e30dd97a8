"""The figure of a bench at several frequencies: its thresholds, over the swept stress."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailwave.core.arrays import Array
from tailwave.core.records.bench import BenchByFrequency
from tailwave.core.records.sweep import SweepAnswer
from tailwave.core.units import convert, is_decibel
from tailwave.report.figures.style import (
    BAND,
    BLUE,
    GREY,
    ORANGE,
    canvas,
    decades,
    frequency_axis,
    label,
    with_legend,
)
from tailwave.report.wording import exact_percent

_DEEPEST = 40  # dB under the weakest threshold: a stress below that would squeeze the rest


def _units(axes: Axes, swept: BenchByFrequency) -> None:
    """A dot for a threshold, or the middle of its step, and an arrowhead for a bound."""
    passed, failed = swept.passed, swept.failed
    at = np.broadcast_to(swept.frequency, passed.shape)
    kinds = (
        ((passed + failed) / 2, ".", "tested units"),
        (np.where(np.isnan(failed), passed, np.nan), "^", "survived"),
        (np.where(np.isnan(passed), failed, np.nan), "v", "failed at once"),
    )
    for levels, marker, name in kinds:
        if (seen := ~np.isnan(levels)).any():
            axes.plot(at[seen], levels[seen], marker, color=ORANGE, alpha=0.55, ms=5, label=name)


def _stress(axes: Axes, sweep: SweepAnswer, unit: str | None) -> Array:
    f, envelope = sweep.frequency, sweep.envelope
    curves = [sweep.median, envelope.estimate, envelope.low, envelope.high]
    if unit and sweep.unit:
        curves = [convert(curve, sweep.unit, unit) for curve in curves]
    name = f"stress, {exact_percent(envelope.probability)} envelope"
    axes.plot(f, curves[1], color=BLUE, linewidth=1.4, label=name)
    axes.fill_between(f, curves[2], curves[3], **BAND)
    axes.plot(f, curves[0], color=GREY, linewidth=1.1, label="stress, median")
    return f[f > 0]


def figure(swept: BenchByFrequency, unit: str | None, sweep: SweepAnswer | None = None) -> Figure:
    """`unit` is that of the bench."""
    drawing, axes = canvas(4.2)
    tested, level_5 = swept.frequency, swept.level_5
    shown = np.append(tested, _stress(axes, sweep, unit) if sweep else [])
    first, last = shown.min() / 1.05, shown.max() * 1.05
    f = np.concatenate([[first], tested, [last]])
    median, weak, low, high = (
        np.pad(curve, 1, "edge")
        for curve in (swept.median.estimate, level_5.estimate, level_5.low, level_5.high)
    )
    _units(axes, swept)
    axes.plot(f, median, "--", color=ORANGE, linewidth=0.9, label="median threshold")
    axes.plot(f, weak, "--", color=ORANGE, linewidth=1.9, label="1 unit in 20 fails")
    axes.fill_between(f, low, high, **{**BAND, "color": ORANGE})
    axes.set_ylabel(label("Level", unit))
    if is_decibel(unit):
        axes.set_ylim(bottom=max(axes.get_ylim()[0], low.min() - _DEEPEST))
    else:
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], low.min() / 10 ** (_DEEPEST / 20)))
        decades(axes.yaxis)
    frequency_axis(axes, np.array([first, last]))
    return with_legend(drawing, 4)
