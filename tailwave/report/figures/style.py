"""The look that all figures share."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import isfinite
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, NullLocator

from tailwave.core.arrays import Array
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.estimates import Estimate

BLUE, ORANGE, INK, GREY = "#1f5f99", "#d9822b", "#222222", "#8a94a0"
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
WIDTH = 7.6
"""In inches: the text of an A4 page."""
_NARROW = 2.5  # a sweep over a smaller ratio of frequencies has too few ticks on a log axis

_STYLE = {
    "axes.edgecolor": GREY,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "svg.fonttype": "none",
    "svg.hashsalt": "tailwave",
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@contextmanager
def styled() -> Iterator[None]:
    """Sets the user's own Matplotlib settings aside: one of them could call for LaTeX."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # Of a glyph that only the browser has, or of a name that is too long for the layout.
        warnings.simplefilter("ignore", UserWarning)
        yield


def render(figure: Figure, kind: str) -> bytes:
    """`kind` is "svg" or "png". The same figure gives the same bytes."""
    image = io.BytesIO()
    blank = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    figure.savefig(image, format=kind, dpi=200 if kind == "svg" else 110, metadata=blank)
    return image.getvalue()


def data_uri(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{b64encode(image).decode()}"


def canvas(height: float = 3.6) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.add_subplot()
    axes.grid(alpha=0.25)
    return figure, axes


def with_legend(figure: Figure, across: int, of: Axes | None = None) -> Figure:
    """Above the plot, where it hides nothing. `of` is one of several panels that are alike."""
    entries = of.get_legend_handles_labels() if of else ()
    figure.legend(*entries, loc="outside upper center", ncols=across)
    return figure


def label(name: object, unit: str | None = None) -> str:
    """A user's text, which must be neither mathematics nor a character that XML forbids."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    text = text if len(text) <= 40 else f"{text[:39]}…"
    return (f"{text} ({unit})" if unit else text).replace("$", r"\$")


def output_label(result: CampaignResult) -> str:
    return label(result.output.name, result.output.unit)


def decades(axis: Axis) -> None:
    """Labels a logarithmic axis with plain numbers, once its limits are set."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def frequency_axis(axes: Axes, frequency: Array) -> None:
    first, last = frequency[frequency > 0][0], frequency[-1]
    if last > _NARROW * first:
        axes.set_xscale("log")
        subs = (
            (1,) if last > 1000 * first else (1, 2, 5) if last > 8 * first else (1, 1.5, 2, 3, 5, 7)
        )
        axes.xaxis.set_major_locator(LogLocator(subs=subs))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.12, which="minor", axis="x")
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.set(xlabel="Frequency", xlim=(first if first < last else 0, last))


def bar_along_x(axes: Axes, interval: Estimate, height: float, name: str | None) -> None:
    """An interval with its estimate. An open end runs to the edge."""
    if not interval.is_known:
        return
    left, right = axes.get_xlim()
    ends = np.nan_to_num([interval.low, interval.high], neginf=left, posinf=right)
    axes.plot(ends, [height, height], "|-", color=INK, linewidth=1.8, label=name)
    if isfinite(interval.estimate):
        axes.plot(interval.estimate, height, "o", color=INK, markersize=5)
    axes.set_xlim(left, right)


def stacked(intervals: Sequence[Estimate]) -> Array:
    """(3, n): the estimates, the lower bounds and the upper bounds, with NaN for an open one."""
    table = np.array([(each.estimate, each.low, each.high) for each in intervals], float).T
    return np.where(np.isfinite(table), table, np.nan)
