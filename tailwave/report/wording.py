"""Numbers, intervals, times and paths as they stand in a sentence."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from math import floor, inf, isfinite, isnan, log10
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.interval import AS_GOOD_AS_1
from tailwave.core.numbers import number as number
from tailwave.core.numbers import percentage
from tailwave.core.records.estimates import Estimate, Proviso
from tailwave.core.records.post_processing import SurrogateScore
from tailwave.core.records.tail import Agreement
from tailwave.core.units import is_decibel

UNKNOWN = "unknown"
_NEGLIGIBLE = 1e-6  # an estimate this far under its upper bound is mere extrapolation


def _digits(interval: Estimate) -> int:
    """Three significant digits, and more where the bounds would look alike."""
    size, width = abs(interval.estimate), interval.high - interval.low
    if not (0 < size < inf and 0 < width < inf):
        return 3
    return min(max(3, 2 + floor(log10(size / width) + 0.5)), 8)


def span_of(low: float, high: float, unit: str | None, write: Callable[[float], str]) -> str:
    """Such as "4.38 to 4.89 mA", each end as `write` gives it. Empty if both are open."""
    after = f" {unit}" if unit else ""
    if isfinite(low) and isfinite(high):
        return f"{write(low)} to {write(high)}{after}"
    if isfinite(low):
        return f"from {write(low)}{after}, with no upper bound"
    return f"up to {write(high)}{after}, with no lower bound" if isfinite(high) else ""


def bounds(interval: Estimate, unit: str | None = None) -> tuple[str, str]:
    """The estimate and its interval, which is empty where there is none."""
    digits = _digits(interval)
    text = number(interval.estimate, unit, digits) if isfinite(interval.estimate) else UNKNOWN
    return text, span_of(interval.low, interval.high, unit, lambda end: number(end, None, digits))


def with_interval(interval: Estimate, unit: str | None = None) -> str:
    """Such as "4.61 mA (95% interval 4.38 to 4.89 mA)"."""
    text, span = bounds(interval, unit)
    return f"{text} (95% interval {span})" if span else f"{text} (no interval)"


def bound_only(probability: Estimate) -> str | None:
    """Such as "at most 0.0362", for a probability of which only a bound, or nothing, is known."""
    estimate, low, high = probability.estimate, probability.low, probability.high
    if low >= AS_GOOD_AS_1:
        return "at least 0.999"
    if low > 0:
        return None if estimate > 0 else f"at least {number(low)}"
    if not isfinite(high):
        return None if isfinite(estimate) else UNKNOWN
    if high >= AS_GOOD_AS_1:
        return UNKNOWN
    return None if estimate > _NEGLIGIBLE * high else f"at most {number(high)}"


def input_value(value: Any, unit: str | None = None) -> str:
    """The value of an input at one point. That of a random field is its range."""
    if isinstance(value, list | np.ndarray):
        low, high = number(min(value), None, 4), number(max(value), None, 4)
        return " ".join(filter(None, [low if low == high else f"{low} to {high}", unit]))
    if value is None or (isinstance(value, float) and isnan(value)):
        return UNKNOWN
    return number(value, unit, 4) if isinstance(value, float) else str(value)


def tail_error(section: Agreement | SurrogateScore, unit: str | None) -> str | None:
    """A surrogate's median error in the tail. A percentage of a level in dB would mean nothing."""
    error = section.tail_difference if is_decibel(unit) else section.tail_error
    if error is None or not isfinite(error):
        return None
    return number(error, "dB", 2) if is_decibel(unit) else percentage(error)


def percent(share: float) -> str:
    return f"{share:.1%}" if isfinite(share) else UNKNOWN


def exact_percent(probability: float) -> str:
    """With all the digits that the user gave it, such as "99.95%"."""
    return f"{100 * probability:.10g}%"


def share_bounds(index: Estimate) -> tuple[str, str]:
    """As `bounds`, in percent."""
    return percent(index.estimate), f"{percent(index.low)} to {percent(index.high)}"


def falling(shares: Mapping[str, float]) -> list[str]:
    """The names, largest share first. One that is unknown counts as 0."""
    return sorted(shares, key=lambda name: -np.nan_to_num(shares[name]))


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """The lines of a table whose columns are set to these `sides`, "<" or ">"."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, sides, widths, strict=True))
        for row in rows
    ]


def told_apart(warnings: Sequence[str], provisos: Sequence[Proviso]) -> tuple[list[str], list[str]]:
    """Lines for the warnings that go before an answer, and for the provisos that follow it."""
    texts = [each.text for each in provisos]
    others = [f"Warning: {warning}" for warning in warnings if warning not in texts]
    return others, [f"Proviso: {text}" for text in texts]


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:.{0 if seconds >= 10 * size else 1}f} {unit}"
    return f"{seconds:.2g} s" if seconds >= 0.1 else number(1000 * seconds, "ms", 2)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(path: Path) -> str:
    """As one word of a command, whatever the path holds."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))
