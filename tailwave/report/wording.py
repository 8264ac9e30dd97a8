"""Numbers, intervals, times and paths as they stand in a sentence."""

import math
import shlex
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.interval import AS_GOOD_AS_1
from tailwave.core.numbers import number as number
from tailwave.core.numbers import percentage
from tailwave.core.units import is_decibel

Document = Mapping[str, Any]
UNKNOWN = "unknown"
_NEGLIGIBLE = 1e-6  # an estimate this far under its upper bound is mere extrapolation


def _digits(interval: Document) -> int:
    """Three significant digits, and more where the bounds would look alike."""
    estimate, low, high = (interval.get(key) for key in ("estimate", "low", "high"))
    if not estimate or low is None or high is None or high <= low:
        return 3
    return min(max(3, 2 + math.floor(math.log10(abs(estimate) / (high - low)) + 0.5)), 8)


def bounds(interval: Document, unit: str | None = None) -> tuple[str, str]:
    """The estimate and its interval, which is empty where there is none."""
    digits, low, high = _digits(interval), interval.get("low"), interval.get("high")
    estimate = interval["estimate"]
    text = "unknown" if estimate is None else number(estimate, unit, digits)
    if low is not None and high is not None:
        span = f"{number(low, None, digits)} to {number(high, unit, digits)}"
    elif low is not None:
        span = f"from {number(low, unit, digits)}, with no upper bound"
    elif high is not None:
        span = f"up to {number(high, unit, digits)}, with no lower bound"
    else:
        span = ""
    return text, span


def with_interval(interval: Document, unit: str | None = None) -> str:
    """Such as "4.61 mA (95% interval 4.38 to 4.89 mA)"."""
    text, span = bounds(interval, unit)
    return f"{text} (95% interval {span})" if span else f"{text} (no interval)"


def bound_only(probability: Document) -> str | None:
    """Such as "at most 0.0362", for a probability of which only a bound, or nothing, is known."""
    estimate, low, high = (probability.get(key) for key in ("estimate", "low", "high"))
    if low is not None and low >= AS_GOOD_AS_1:
        return "at least 0.999"
    if low:
        return None if estimate else f"at least {number(low)}"
    if high is None:
        return None if estimate is not None else UNKNOWN
    if high >= AS_GOOD_AS_1:
        return UNKNOWN
    return None if (estimate or 0) > _NEGLIGIBLE * high else f"at most {number(high)}"


def input_value(value: Any, unit: str | None = None) -> str:
    """The value of an input at one point. That of a random field is its range."""
    if isinstance(value, list | np.ndarray):
        low, high = number(min(value), None, 4), number(max(value), None, 4)
        return " ".join(filter(None, [low if low == high else f"{low} to {high}", unit]))
    if value is None:
        return UNKNOWN
    return number(value, unit, 4) if isinstance(value, float) else str(value)


def tail_error(section: Document, unit: str | None) -> str | None:
    """A surrogate's median error in the tail. A percentage of a level in dB would mean nothing."""
    if is_decibel(unit):
        difference = section.get("tail_difference")
        return None if difference is None else number(difference, "dB", 2)
    return None if section["tail_error"] is None else percentage(section["tail_error"])


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{share:.1%}"


def share_bounds(index: Document) -> tuple[str, str]:
    """As `bounds`, in percent."""
    return percent(index["estimate"]), f"{percent(index['low'])} to {percent(index['high'])}"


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
