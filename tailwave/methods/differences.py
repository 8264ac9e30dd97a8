"""The change from one estimate to another, from their own intervals.

Each end of the change's interval joins the two half-widths that point its way (MOVER: Zou and
Donner, Stat. Med. 27, 2008). Those of independent estimates add in quadrature. Others add outright,
which holds at any correlation: the deviation of a difference is at most the sum of the deviations.
"""

import math

from scipy.optimize import brentq

from tailwave.core.interval import Interval

_LOG_RATIOS = (-40.0, 40.0)
"""A ratio beyond these is as good as 0, or as infinite."""


def difference(before: Interval, after: Interval, independent: bool) -> Interval:
    """`after` less `before`."""
    change = after.estimate - before.estimate
    if math.isnan(change):
        return Interval(math.nan, after.low - before.high, after.high - before.low)
    half_widths = (
        (after.estimate - after.low, before.high - before.estimate),
        (after.high - after.estimate, before.estimate - before.low),
    )
    down, up = (math.hypot(*pair) if independent else sum(pair) for pair in half_widths)
    return Interval(change, change - down, change + up)


def ratio(before: Interval, after: Interval, independent: bool) -> Interval:
    """`after` over `before`, which are probabilities: the factors r at which the `difference` of
    after and r·before could be 0 (Donner and Zou, Stat. Methods Med. Res. 21, 2012)."""
    estimate = after.estimate / before.estimate if before.estimate > 0 else math.nan
    if not math.isfinite(before.half_width + after.half_width):
        return Interval(estimate)

    def end(side: str) -> float:
        def gap(log_ratio: float) -> float:
            scaled = Interval(*(math.exp(log_ratio) * value for value in vars(before).values()))
            return float(getattr(difference(scaled, after, independent), side))

        if gap(_LOG_RATIOS[0]) <= 0:
            return 0.0
        return math.exp(brentq(gap, *_LOG_RATIOS)) if gap(_LOG_RATIOS[1]) < 0 else math.inf

    return Interval(estimate, end("low"), end("high"))
