"""The intervals that a larger bench would give, if their estimates stayed where they are."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.margin import margin
from tailwave.methods.susceptibility.overlap import Exposure
from tailwave.methods.susceptibility.planning.futures import logs
from tailwave.methods.susceptibility.susceptibility import Susceptibility

MOST_UNITS = 1000
_TRIALS = 4
_NEAR_ENOUGH = 0.03  # of a number of units


@dataclass(frozen=True)
class Intervals:
    """`level` is the linear one at which 5% of the units fail, and `margin` is in dB."""

    level: Interval
    failure: Interval
    margin: Interval


def intervals_of(susceptibility: Susceptibility, stress: Stress | None) -> Intervals:
    """Without a `stress`, only the level is known."""
    if stress is None:
        return Intervals(susceptibility.belief.level(0.05), Interval(math.nan), Interval(math.nan))
    exposure = Exposure(stress, susceptibility)
    found = margin(exposure)
    return Intervals(
        exposure.susceptibility.belief.level(0.05),
        exposure.overlap().interval(),
        Interval(found["estimate"], found["low"], found["high"]),
    )


def _ends(interval: Interval) -> Array:
    return np.array([interval.estimate, interval.low, interval.high])


def _typical(now: Interval, futures: Sequence[Interval], logarithmic: bool) -> Interval:
    """Reaches from today's estimate as far down and up as the median of the `futures` does."""
    ends = np.array([_ends(each) for each in (now, *futures)])
    ends = logs(ends) if logarithmic else ends
    with np.errstate(invalid="ignore"):
        reach = ends[1:, 1:] - ends[1:, :1]
        reach = np.where(np.isnan(reach), [-np.inf, np.inf], reach)
        bounds = ends[0, 0] + np.median(reach, axis=0)
    if not np.isfinite(ends[0, 0]):
        bounds = np.median(ends[1:, 1:], axis=0)
    return Interval(now.estimate, *(np.exp(bounds) if logarithmic else bounds).tolist())


def foreseen(now: Intervals, futures: Sequence[Intervals]) -> Intervals:
    """The median of the `futures`, around the estimates of `now`."""
    failure = _typical(now.failure, [each.failure for each in futures], True)
    return Intervals(
        _typical(now.level, [each.level for each in futures], True),
        Interval(failure.estimate, failure.low, min(failure.high, 1)),
        _typical(now.margin, [each.margin for each in futures], False),
    )


def units_for(wanted: float, width: Callable[[int], float], tested: int, start: int) -> int | None:
    """How many more units bring the `width` down to `wanted`; None if over `MOST_UNITS`.

    The width falls as the root of the units in all, less the two that the fit spends.
    """
    more = start
    for _ in range(_TRIALS):
        growth = min(width(more) / wanted, 10) ** 2
        guess = math.ceil(max(tested + more - 2, 1) * growth + 2 - tested)
        if more == MOST_UNITS < guess:
            return None
        settled = abs(guess - more) <= max(1, _NEAR_ENOUGH * more)
        more = min(max(guess, 1), MOST_UNITS)
        if settled:
            break
    return more
