"""The failure probability against a gain on the stress, and the gain that reaches the target."""

import math
from dataclasses import astuple
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.records.bench import BenchMargin
from tailwave.core.records.estimates import Estimate
from tailwave.methods.susceptibility.overlap import Exposure

# In dB. The search goes outward from 0 only as far as it must.
_STEPS = (3, 6, 10, 15, 20, 30, 40, 60, 80, 120, 160, 200)
_LEAST_STEPS = 3
_HALVINGS = 4
_FLOOR = 1e-300


def _bracket(probability: Array, target: float) -> int | None:
    """The first gain that passes the target, if the one before it does not."""
    beyond = np.flatnonzero(probability > target)
    return int(beyond[0]) if len(beyond) and beyond[0] else None


def _crossing(db: Array, probability: Array, target: float) -> float:
    """NaN if the target is met at every gain, or at none."""
    index = _bracket(probability, target)
    if index is None:
        return math.nan
    pair = slice(index - 1, index + 1)
    return float(np.interp(math.log(target), np.log(probability[pair] + _FLOOR), db[pair]))


def margin(exposure: Exposure) -> dict[str, Any]:
    """How many dB the stress may rise before Pf passes the target; negative if it must fall."""
    target, per_decade = exposure.susceptibility.target, exposure.susceptibility.scale.per_decade
    found: dict[float, Interval] = {}

    def at(db: float) -> Interval:
        if db not in found:
            found[db] = exposure.overlap(10 ** (db / per_decade)).interval()
        return found[db]

    def table() -> Array:
        return np.array([(db, *astuple(found[db])) for db in sorted(found)]).T

    at(0)
    for sign in (-1, 1):
        for number, step in enumerate(_STEPS, 1):
            reached = at(sign * step)
            past = reached.low > target if sign > 0 else reached.high < target
            # Bounds alone are flat beyond the levels that were tested.
            flat = sign < 0 and number > 1 and reached.high == at(-_STEPS[number - 2]).high < 0.99
            if number >= _LEAST_STEPS and (past or flat):
                break
    for column in (1, 2, 3):
        for _ in range(_HALVINGS):
            db, probability = table()[[0, column]]
            index = _bracket(probability, target)
            if index is not None and db[index] - db[index - 1] > 0.75:
                at(float(db[index] + db[index - 1]) / 2)
    return _section(target, *table())


def widened_margin(found: BenchMargin, failure: Estimate) -> dict[str, Any]:
    """With its curve's bounds moved by the factors that take them to the `failure`'s at 0 dB."""
    curve, now = found.curve, found.curve.at(int(np.abs(found.curve.db).argmin()))
    down = min(failure.low / now.low, 1) if now.low > 0 else 1
    up = max(failure.high / now.high, 1) if now.high > 0 else 1
    low, high = down * curve.low, np.minimum(up * curve.high, 1)
    return _section(found.target, curve.db, curve.estimate, low, high)


def _section(target: float, db: Array, estimate: Array, low: Array, high: Array) -> dict[str, Any]:
    return {
        "target": target,
        **Interval(*(_crossing(db, curve, target) for curve in (estimate, high, low))).section(),
        "curve": {"db": db, "estimate": estimate, "low": low, "high": high},
    }
