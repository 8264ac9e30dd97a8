"""Two campaigns in one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailwave.core.arrays import Array
from tailwave.core.units import convert
from tailwave.report.figures.style import (
    BLUE,
    INK,
    ORANGE,
    canvas,
    columns,
    frequency_axis,
    label,
)
from tailwave.report.wording import Document

_SIDES = (("Before", ORANGE), ("After", BLUE))


def _in(unit: str | None, own: str | None, levels: Array) -> Array:
    with np.errstate(all="ignore"):
        return levels if own == unit or not (own and unit) else convert(levels, own, unit)


def _envelopes(axes: Axes, sweeps: list[Document]) -> None:
    unit = sweeps[0]["unit"]
    for (name, colour), sweep in zip(_SIDES, sweeps, strict=True):
        (f,) = columns(sweep, "frequency")
        for envelope in filter(None, (sweep["envelope"], sweep.get("lower_envelope"))):
            curves = columns(envelope, "estimate", "low", "high")
            middle, low, high = (_in(unit, sweep["unit"], curve) for curve in curves)
            title = f"{name}: {100 * envelope['probability']:.10g}% envelope"
            axes.plot(f, middle, color=colour, linewidth=1.2, label=title)
            axes.fill_between(f, low, high, color=colour, alpha=0.2, linewidth=0)
    for key in ("upper_limit", "lower_limit"):
        same = sweeps[0][key] == sweeps[1][key]
        for (name, _), sweep, line in zip(_SIDES, sweeps, ("-" if same else ":", "-"), strict=True):
            if sweep[key] is not None and not (same and sweep is sweeps[0]):
                f, level = columns(sweep, "frequency", key)
                title = key.replace("_", " ").capitalize() + ("" if same else f", {name.lower()}")
                axes.plot(f, _in(unit, sweep["unit"], level), line, color=INK, label=title)
    frequency_axis(axes, np.unique(np.concatenate([sweep["frequency"] for sweep in sweeps])))
    axes.set_ylabel(label(sweeps[0]["output"], unit))


def _exceedances(axes: Axes, results: tuple[Document, Document]) -> None:
    output = results[0]["output"]
    for (name, colour), result in zip(_SIDES, results, strict=True):
        level, middle, low, high = columns(
            result["exceedance"], "level", "probability", "low", "high"
        )
        level = _in(output["unit"], result["output"]["unit"], level)
        axes.semilogy(level, np.where(middle > 0, middle, np.nan), color=colour, label=name)
        axes.fill_between(
            level, np.maximum(low, high / 100), high, color=colour, alpha=0.2, linewidth=0
        )
    for limit in results[1].get("limits", ())[:1] if output["name"] != "margin" else ():
        level = _in(output["unit"], limit["unit"], np.array([limit["threshold"]]))
        axes.axvline(level[0], color=INK, label="Threshold")
    axes.set(xlabel=label(output["name"], output["unit"]), ylabel="Share of units beyond")


def before_and_after(before: Document, after: Document) -> Figure | None:
    """Both envelopes against the limit, or else both exceedance curves; None if they have
    neither."""
    figure, axes = canvas()
    if "sweep" in before and "sweep" in after:
        _envelopes(axes, [before["sweep"], after["sweep"]])
    elif "exceedance" in before and "exceedance" in after:
        _exceedances(axes, (before, after))
    else:
        return None
    axes.legend()
    return figure
