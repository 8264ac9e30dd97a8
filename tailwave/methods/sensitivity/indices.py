"""What the two estimators of Sobol indices share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.bootstrap import Bands
from tailwave.methods.growth import FEWEST, Finding
from tailwave.methods.interval import Precision
from tailwave.methods.rounds import Answer, Problem
from tailwave.methods.stress.answer import all_alike


def in_shares(problem: Problem) -> Problem:
    """An index is itself a percentage of the variance, so a precision of "2%" means ±0.02."""
    return replace(
        problem, precision=problem.precision and Precision(problem.precision.value, False)
    )


def finding(problem: Problem, bands: Bands, warnings: Sequence[str] = (), **more: Any) -> Finding:
    """The rows of `bands` are the first-order and the total indices."""
    low, high = np.nan_to_num(bands.low).clip(0, 1), np.nan_to_num(bands.high, nan=1).clip(0, 1)
    # No first-order index exceeds its total, whatever the noise makes of the two.
    high[0], low[1] = np.minimum(*high), np.maximum(*low)
    low = np.minimum(low, high)
    estimate = np.sort(bands.estimate, axis=0).clip(low, high)
    bands, names = Bands(estimate, low, high), problem.space.names
    section = {
        order: {name: bands.interval(row, i).section() for i, name in enumerate(names)}
        for row, order in enumerate(("first", "total"))
    }
    intervals = [bands.interval(row, i) for row in (1, 0) for i in np.argsort(-bands.estimate[1])]
    return Finding(Answer({"sensitivity": section | more}, tuple(warnings)), intervals)


def undefined(problem: Problem, y: Array) -> Finding | None:
    """For outputs `y` that have no variance to share out."""
    if len(y) < FEWEST:
        warning = "Too few solves finished to give Sobol indices."
    elif np.ptp(y) <= 1e-13 * np.abs(y).max():
        warning = f"There is no variance to share out. {all_alike(y.flat[0])}"
    else:
        return None
    return finding(problem, Bands(*np.full((3, 2, problem.space.dimension), np.nan)), [warning])
