"""From the means of powers to the `moments` section.

Tables have a column for the output, and then one for each frequency of a sweep.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.variance import Moments
from tailwave.methods.bootstrap import BootstrapIntervals
from tailwave.methods.growth import Finding
from tailwave.methods.rounds import Answer, Solved, own
from tailwave.methods.scaling import Scaling
from tailwave.methods.stress.answer import all_alike

NAMES = ("mean", "std", "skewness", "kurtosis")
_ROUNDING = 1e-13  # a spread this small beside the mean is that of a constant


def outputs(solved: Solved, width: int) -> Array:
    """A round whose solves all failed may have no sweep."""
    table = np.full((len(solved.y), width), np.nan)
    table[:, 0] = solved.y
    if solved.sweep is not None and solved.sweep.shape[1] == width - 1:
        table[:, 1:] = solved.sweep
    return table


def frequencies(rounds: Sequence[Solved]) -> Array:
    return next((s.frequency for s in own(rounds) if s.frequency is not None), np.empty(0))


def table_of(rounds: Sequence[Solved]) -> Array:
    """(solves, 1 + frequencies) of the method's own rounds."""
    width = 1 + len(frequencies(rounds))
    return np.concatenate([outputs(solved, width) for solved in own(rounds)])


def powers(z: Array) -> Array:
    """z to z⁴, along a new first axis."""
    square = z * z
    return np.array([z, square, square * z, square * square])


def from_powers(means: Array) -> list[Array]:
    """The mean, deviation, skewness and kurtosis from the `means` (4, …) of the `powers`."""
    m1, m2, m3, m4 = means
    variance = m2 - m1**2
    third, fourth = m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return [m1, variance**0.5, third / variance**1.5, fourth / variance**2]


def scaling_of(y: Array) -> Scaling:
    """Powers are taken of standardised outputs, or their differences would lose every digit."""
    return Scaling.of(y, _ROUNDING)


def unscaled(scaling: Scaling, moments: Array) -> Array:
    """The `moments` (4, columns) in the outputs' unit. A constant has no skewness or kurtosis."""
    varies = np.isfinite(scaling.spread)
    mean, std = np.where(varies, moments[:2], 0) * np.where(varies, scaling.spread, 0)
    shape = np.where(varies, moments[2:], np.nan)
    return np.array([scaling.centre + mean, np.maximum(std, 0), shape[0], np.maximum(shape[1], 1)])


def finding(
    rounds: Sequence[Solved], bands: BootstrapIntervals, warnings: Sequence[str] = (), **more: Any
) -> Finding:
    """`bands` (4, 1 + frequencies) has the moments, and `more` the section's other keys."""
    section = {name: bands.interval(row, 0).section() for row, name in enumerate(NAMES)} | more
    if len(frequency := frequencies(rounds)):
        section["sweep"] = {"frequency": frequency} | {
            name: {key: table[row, 1:] for key, table in vars(bands).items()}
            for row, name in enumerate(NAMES)
        }
    if bands.estimate[1, 0] == 0:
        warnings = [*warnings, all_alike(bands.estimate[0, 0])]
    answer = Answer({"moments": Moments.of(section)}, tuple(warnings))
    return Finding(answer, [bands.interval(0, 0), bands.interval(1, 0)])


def unknown(rounds: Sequence[Solved], warning: str) -> Finding:
    nothing = np.full((3, len(NAMES), 1 + len(frequencies(rounds))), np.nan)
    return finding(rounds, BootstrapIntervals(*nothing), [warning])
