"""The levels through which to step each unit, up to its failure."""

import math
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.susceptibility import BenchUnit

# Of the spread between units. By the Fisher information, such steps need 7% more units than exact
# thresholds, and steps twice as large 27%.
_STEP = 0.7
_ROUND_STEPS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1.5, 2, 3, 4, 6, 10, 20])  # dB
# The shares of units under the first and the last level. A ladder that starts at the median needs
# three times the units, and one that stops there only a third more.
_ENDS = (0.01, 0.95)
_FARTHEST = 5  # spreads from the median, since a thin bench leaves the ends wide open
_QUARTILES_APART = 1.349  # standard deviations
# In dB, for a bench that fixes no curve: the steps, and how far they go past the levels tried.
_BLIND_STEP, _NEAR, _FAR = 2.0, 6.0, 20.0
_FINEST = 8  # steps within the one in which all the units failed


@dataclass(frozen=True)
class Ladder:
    """The log `levels` (m,) rise by about `step` dB. It is `capped` by what the bench can reach."""

    levels: Array
    step: float
    capped: bool = False

    def seen(self, thresholds: Array) -> tuple[Array, Array]:
        """The log levels that units of these log `thresholds` pass last and fail first."""
        ends = np.concatenate([[-np.inf], self.levels, [np.inf]])
        failed = np.searchsorted(self.levels, thresholds)
        return ends[failed], ends[failed + 1]

    def shots(self, thresholds: Array) -> float:
        """The mean number of levels that such a unit meets."""
        met = np.searchsorted(self.levels, thresholds) + 1
        return float(np.minimum(met, len(self.levels)).mean())


def _decibels(scale: BenchUnit) -> float:
    """In a neper."""
    return scale.per_decade / math.log(10)


def _round_step(most: float) -> float:
    return float(_ROUND_STEPS[most >= _ROUND_STEPS].max(initial=_ROUND_STEPS[0]))


def _spanning(first: float, last: float, step: float, scale: BenchUnit) -> Array:
    """Log levels from under `first` to over `last`, which are round in the bench's unit."""
    ends = np.array([first, last]) * _decibels(scale) / step
    logs = np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1) * step / _decibels(scale)
    if scale.decibel:
        return logs
    digits = 2 if step >= 2 else 3 if step >= 0.2 else 5
    return np.log([float(f"{level:.{digits}g}") for level in np.exp(logs)])


def _spread(thresholds: Array) -> float:
    return float(np.ptp(np.quantile(thresholds, [0.25, 0.75])) / _QUARTILES_APART)


def step_for(thresholds: Array, scale: BenchUnit) -> float:
    """In dB, for a sample (n, k) of log thresholds at k frequencies."""
    spread = np.median([_spread(column) for column in thresholds.T])
    return _round_step(_STEP * spread * _decibels(scale))


def reach_of(passed: Array, failed: Array) -> float:
    """The bench's highest log level, if it left units standing. Such a limit is seldom chosen."""
    survived = passed[np.isinf(failed)].max(initial=-np.inf)
    stopped = survived > -np.inf and survived >= failed[np.isfinite(failed)].max(initial=-np.inf)
    return float(survived) if stopped else math.inf


def ladder_for(thresholds: Array, step: float, scale: BenchUnit, reach: float = math.inf) -> Ladder:
    """For units like a sample (n,) of log `thresholds`, with no log level over `reach`."""
    median, far = np.median(thresholds), _FARTHEST * _spread(thresholds)
    first, last = np.clip(np.quantile(thresholds, _ENDS), median - far, median + far)
    levels = _spanning(first, last, step, scale)
    if levels[-1] <= reach:
        return Ladder(levels, step)
    under = levels[levels < reach - step / _decibels(scale) / 3]
    return Ladder(np.append(under, reach), step, capped=True)


def blind_ladder(passed: Array, failed: Array, scale: BenchUnit, step: float | None) -> Ladder:
    """For a bench that fixes no curve, from its log levels: around them, and on where it must."""
    survived, broke = passed[np.isfinite(passed)], failed[np.isfinite(failed)]
    near, far = _NEAR / _decibels(scale), _FAR / _decibels(scale)
    levels = np.append(survived, broke)
    first = levels.min() - (far if len(survived) < len(passed) else near if len(broke) else 0)
    last = levels.max() + (far if len(broke) < len(failed) else near if len(survived) else 0)
    if len(survived) == len(broke) == len(passed) and np.ptp(levels):
        first, last = levels.min() - np.ptp(levels) / 2, levels.max() + np.ptp(levels) / 2
        step = step or _round_step(np.ptp(levels) * _decibels(scale) / _FINEST)
    step = step or _BLIND_STEP
    return Ladder(_spanning(first, last, step, scale), step)
