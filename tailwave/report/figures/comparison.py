"""Two campaigns in one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailwave.core.arrays import Array
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.sweep import SweepAnswer
from tailwave.core.units import convert
from tailwave.report.figures.style import BLUE, INK, ORANGE, canvas, frequency_axis, label
from tailwave.report.wording import exact_percent

_SIDES = (("Before", ORANGE), ("After", BLUE))


def _in(unit: str | None, own: str | None, levels: Array) -> Array:
    with np.errstate(all="ignore"):
        return levels if own == unit or not (own and unit) else convert(levels, own, unit)


def _envelopes(axes: Axes, before: SweepAnswer, after: SweepAnswer) -> None:
    unit = before.unit
    for (name, colour), sweep in zip(_SIDES, (before, after), strict=True):
        f = sweep.frequency
        for envelope in filter(None, (sweep.envelope, sweep.lower_envelope)):
            curves = envelope.estimate, envelope.low, envelope.high
            middle, low, high = (_in(unit, sweep.unit, curve) for curve in curves)
            title = f"{name}: {exact_percent(envelope.probability)} envelope"
            axes.plot(f, middle, color=colour, linewidth=1.2, label=title)
            axes.fill_between(f, low, high, color=colour, alpha=0.2, linewidth=0)
    for title, old, new in (
        ("Upper limit", before.upper_limit, after.upper_limit),
        ("Lower limit", before.lower_limit, after.lower_limit),
    ):
        lines = [(before, old, ":", f"{title}, before"), (after, new, "-", f"{title}, after")]
        if old is not None and new is not None and np.array_equal(old, new, equal_nan=True):
            lines = [(after, new, "-", title)]
        for sweep, limit, style, name in lines:
            if limit is not None:
                level = _in(unit, sweep.unit, limit)
                axes.plot(sweep.frequency, level, style, color=INK, label=name)
    frequency_axis(axes, np.union1d(before.frequency, after.frequency))
    axes.set_ylabel(label(before.output, unit))


def _exceedances(axes: Axes, results: tuple[CampaignResult, CampaignResult]) -> None:
    output = results[0].output
    for (name, colour), result in zip(_SIDES, results, strict=True):
        curve = result.exceedance
        assert curve is not None
        level = _in(output.unit, result.output.unit, curve.level)
        middle, low, high = curve.probability, np.maximum(curve.low, curve.high / 100), curve.high
        axes.semilogy(level, np.where(middle > 0, middle, np.nan), color=colour, label=name)
        axes.fill_between(level, low, high, color=colour, alpha=0.2, linewidth=0)
    for limit in (results[1].limits or ())[:1] if output.name != "margin" else ():
        level = _in(output.unit, limit.unit, np.array([limit.threshold]))
        axes.axvline(level[0], color=INK, label="Threshold")
    axes.set(xlabel=label(output.name, output.unit), ylabel="Share of units beyond")


def before_and_after(before: CampaignResult, after: CampaignResult) -> Figure | None:
    """Both envelopes against the limit, or else both exceedance curves, or else None."""
    figure, axes = canvas()
    if before.sweep and after.sweep:
        _envelopes(axes, before.sweep, after.sweep)
    elif before.exceedance and after.exceedance:
        _exceedances(axes, (before, after))
    else:
        return None
    axes.legend()
    return figure
