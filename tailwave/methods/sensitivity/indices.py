"""What the two estimators of Sobol indices share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval, Precision
from tailwave.core.records.variance import PairIndex, SobolIndices
from tailwave.methods.bootstrap import BootstrapIntervals
from tailwave.methods.growth import FEWEST, Finding
from tailwave.methods.rounds import Answer, Problem
from tailwave.methods.stress.answer import all_alike

_ROUNDING = 1e-13  # outputs that differ by less, relative to their size, are one value


def in_shares(problem: Problem) -> Problem:
    """An index is itself a percentage of the variance, so a precision of "2%" means ±0.02."""
    return replace(
        problem, precision=problem.precision and Precision(problem.precision.value, False)
    )


def _within_0_and_1(low: Array, high: Array) -> tuple[Array, Array]:
    return np.nan_to_num(low).clip(0, 1), np.nan_to_num(high, nan=1).clip(0, 1)


def pair_indices(
    problem: Problem, pairs: Sequence[tuple[int, int]], estimate: Array, low: Array, high: Array
) -> tuple[PairIndex, ...]:
    """Largest first. Each array has an entry for each of the `pairs` of places among the inputs."""
    (low, high), names = _within_0_and_1(low, high), list(problem.space.inputs)
    estimate = estimate.clip(low, high)
    return tuple(
        PairIndex(
            inputs=tuple(names[i] for i in pairs[k]),
            **Interval(float(estimate[k]), float(low[k]), float(high[k])).section(),
        )
        for k in np.argsort(-estimate, kind="stable")
    )


def finding(
    problem: Problem, bands: BootstrapIntervals, warnings: Sequence[str] = (), **more: Any
) -> Finding:
    """`bands` (2, inputs) has the first-order and the total indices, and `more` other keys."""
    low, high = _within_0_and_1(bands.low, bands.high)
    # No first-order index exceeds its total, whatever the noise makes of the two.
    high[0], low[1] = np.minimum(*high), np.maximum(*low)
    low = np.minimum(low, high)
    bands = BootstrapIntervals(np.sort(bands.estimate, axis=0).clip(low, high), low, high)
    section = {
        order: {n: bands.interval(row, i).section() for i, n in enumerate(problem.space.inputs)}
        for row, order in enumerate(("first", "total"))
    }
    intervals = [bands.interval(row, i) for row in (1, 0) for i in np.argsort(-bands.estimate[1])]
    answer = Answer({"sensitivity": SobolIndices.of(section | more)}, tuple(warnings))
    return Finding(answer, intervals)


def undefined(problem: Problem, y: Array) -> Finding | None:
    """For outputs `y` that have no variance to share out."""
    if len(y) < FEWEST:
        warning = "Too few solves finished to give Sobol indices."
    elif np.ptp(y) <= _ROUNDING * np.abs(y).max():
        warning = f"There is no variance to share out. {all_alike(y.flat[0])}"
    else:
        return None
    return finding(
        problem, BootstrapIntervals(*np.full((3, 2, len(problem.space.inputs)), np.nan)), [warning]
    )
