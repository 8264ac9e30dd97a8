"""Figures of a result's `susceptibility` and `margin` sections."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from tailwave.errors import InputError
from tailwave.methods.arrays import Array

Document = Mapping[str, Any]

_FIT, _BENCH, _MARK = "#1f5f99", "#d9822b", "#222222"
_FORMATS = (".png", ".svg", ".pdf")


def _arrays(table: Document, *keys: str) -> list[Array]:
    """With NaN for null."""
    return [np.array(table[key], dtype=float) for key in keys]


def _axes() -> tuple[Figure, Axes]:
    drawing = Figure(figsize=(6.8, 4.2), layout="constrained")
    axes = drawing.add_subplot()
    axes.grid(alpha=0.25)
    return drawing, axes


def _mark(axes: Axes, interval: Document, height: float, label: str) -> None:
    """An interval along the x axis. An open end runs to the edge."""
    if all(interval[key] is None for key in ("estimate", "low", "high")):
        return
    left, right = axes.get_xlim()
    low = left if interval["low"] is None else interval["low"]
    high = right if interval["high"] is None else interval["high"]
    axes.plot([low, high], [height, height], "|-", color=_MARK, linewidth=1.8, label=label)
    if interval["estimate"] is not None:
        axes.plot(interval["estimate"], height, "o", color=_MARK, markersize=5)


def _turnbull(axes: Axes, table: Document) -> None:
    starts, stops, heights = _arrays(table, "from", "to", "probability")
    left, right = axes.get_xlim()
    starts, stops = np.nan_to_num(starts, nan=left), np.nan_to_num(stops, nan=right)
    before = np.append(0, heights[:-1])
    x = np.concatenate([[left], np.column_stack([starts, stops]).ravel(), [right]])
    y = np.concatenate([[0], np.column_stack([before, heights]).ravel(), [1]])
    # Within a step of the bench, the curve may rise anywhere in a box.
    for style, label in (("steps-pre", "tested units (Turnbull)"), ("steps-post", None)):
        axes.plot(x, y, drawstyle=style, color=_BENCH, linewidth=1.1, label=label)


def figure(section: Document) -> Figure:
    """The share of units that fail against the level: the bench, the fit and its band."""
    drawing, axes = _axes()
    level, estimate, low, high = _arrays(section["band"], "level", "estimate", "low", "high")
    shade: dict[str, Any] = {"color": _FIT, "alpha": 0.2, "linewidth": 0}
    if section["claim"]:
        pad = np.ptp(level) / 2 or abs(level[0]) / 2 or 1
        left = max(level[0] - pad, 0) if level[0] > 0 else level[0] - pad
        x = np.repeat([left, *level, level[-1] + pad], 2)[1:-1]
        axes.fill_between(
            x, np.repeat([0, *low], 2), np.repeat([*high, 1], 2), label="95% bounds", **shade
        )
        axes.set_xlim(x[0], x[-1])
    else:
        averaged = len(section["families"]) > 1
        axes.plot(
            level,
            estimate,
            color=_FIT,
            label="average of the families" if averaged else section["family"],
        )
        if section["families"]:
            axes.fill_between(level, low, high, label="95% band", **shade)
        axes.set_xlim(level[0], level[-1])
        if level[0] > 0 and level[-1] > 30 * level[0] and not str(section["unit"]).startswith("dB"):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if level[-1] < 1e3 * level[0] else (1,))
            )
        if section["turnbull"]:
            _turnbull(axes, section["turnbull"])
    _mark(axes, section["level_5"], 0.05, "5% level")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(
        xlabel=f"Level ({section['unit']})" if section["unit"] else "Level",
        ylabel="Units that have failed",
        ylim=(-0.02, 1.02),
    )
    axes.legend(loc="upper left", framealpha=0.9)
    return drawing


def margin_figure(margin: Document) -> Figure:
    """The failure probability against a gain on the stress, with the target and the margin."""
    drawing, axes = _axes()
    db, estimate, low, high = _arrays(margin["curve"], "db", "estimate", "low", "high")
    target, floor = margin["target"], margin["target"] / 1e3
    axes.fill_between(
        db,
        np.maximum(low, floor / 1e3),
        np.maximum(high, floor / 1e3),
        color=_FIT,
        alpha=0.2,
        linewidth=0,
        label="95% interval",
    )
    if not np.isnan(estimate).all():
        axes.plot(db, np.maximum(estimate, floor / 1e3), color=_FIT, label="estimate")
    axes.axhline(target, color=_BENCH, linewidth=1.1, label=f"target, {target:g}")
    axes.axvline(0, color=_MARK, linewidth=0.8, linestyle=":", label="stress as simulated")
    axes.set(
        yscale="log",
        xlim=(db[0], db[-1]),
        ylim=(floor, 1),
        xlabel="Gain on the stress (dB)",
        ylabel="Failure probability",
    )
    _mark(axes, margin, target, "margin")
    axes.legend(loc="upper left", framealpha=0.9)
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
