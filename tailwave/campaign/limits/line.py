"""The geometry of a limit line."""

from dataclasses import dataclass, replace

import numpy as np

from tailwave.campaign.receiver import Detector
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.core.units import convert, in_decibels, is_decibel
from tailwave.errors import InputError

SLACK = 1e-6
"""Solvers print rounded coordinates, and one this near a breakpoint or an end counts as on it."""


@dataclass(frozen=True)
class Line:
    """Breakpoints at increasing `frequency` (Hz), with their `level` in the decibel `unit`.

    Two breakpoints at one frequency make a step. Breakpoints are joined straight against log
    frequency, or against frequency if `linear`.
    """

    frequency: Array
    level: Array
    unit: str
    upper: bool = True
    linear: bool = False
    detector: Detector | None = None
    distance: float | None = None
    """In m, from the equipment to the antenna."""

    def at(self, frequency: Array) -> Array:
        """The level at each frequency: the stricter one at a step, and NaN beyond the ends."""
        f, levels = np.asarray(frequency, dtype=float), []
        breakpoints = self.frequency
        # Each frequency is judged by the segment on either side of it, which differ at a step.
        for nudge in (1 - SLACK, 1 + SLACK):
            right = np.searchsorted(breakpoints, f * nudge, side="right")
            inside = (right > 0) & (right < len(breakpoints))
            right = right.clip(1, len(breakpoints) - 1)
            start, end = breakpoints[right - 1], breakpoints[right]
            here = f.clip(start, end)
            with np.errstate(divide="ignore", invalid="ignore"):
                along = (
                    (here - start) / (end - start)
                    if self.linear
                    else np.log(here / start) / np.log(end / start)
                )
            rise = np.nan_to_num(along) * (self.level[right] - self.level[right - 1])
            levels.append(np.where(inside, self.level[right - 1] + rise, np.nan))
        # A step at either end has no segment beyond it.
        for end in (0, -1):
            on_end = np.abs(f - breakpoints[end]) <= SLACK * breakpoints[end]
            levels.append(np.where(on_end, self.level[end], np.nan))
        return np.asarray((np.fmin if self.upper else np.fmax).reduce(levels))

    def to(self, unit: str) -> "Line":
        """In another decibel unit; an InputError if that measures something else."""
        return replace(self, level=convert(self.level, self.unit, unit), unit=unit)

    @property
    def span(self) -> tuple[float, float]:
        return float(self.frequency[0]), float(self.frequency[-1])


def line_through(
    frequency: Array, level: Array, unit: str | None, upper: bool, linear: bool
) -> Line:
    """A Line from breakpoints as a user gives them, with levels in `unit`, which may be linear."""
    if len(frequency) < 2 or frequency.min() == frequency.max():
        raise InputError("a line needs breakpoints at two frequencies or more. Add its other end.")
    if (np.diff(frequency) <= 0).all():
        frequency, level = frequency[::-1], level[::-1]
    if len(back := np.flatnonzero(np.diff(frequency) < 0)):
        before, after = map(hertz, frequency[back[0] : back[0] + 2])
        raise InputError(f"{after} comes after {before}. List the breakpoints by rising frequency.")
    if frequency[0] < 0:
        raise InputError(f"{frequency[0]:g} Hz is negative. A breakpoint is [frequency, level].")
    if frequency[0] == 0 and not linear and np.ptp(level[: np.sum(frequency == 0) + 1]):
        raise InputError(
            'a slope against log frequency cannot start at 0 Hz. Set interpolation = "linear".'
        )
    distinct = np.append(True, (np.diff(frequency) != 0) | (np.diff(level) != 0))
    frequency, level = frequency[distinct], level[distinct]
    if len(crowded := np.flatnonzero(frequency[2:] == frequency[:-2])):
        where = hertz(frequency[crowded[0]])
        raise InputError(f"three breakpoints lie at {where}. A step has two: remove one.")
    if not is_decibel(unit):
        if level.min() <= 0:
            raise InputError(
                f"{' '.join(filter(None, [f'{level.min():g}', unit]))} has no value in decibels. "
                'If the levels are in decibels, say so: unit = "dB" or "dBuV", for instance.'
            )
        level = convert(level, unit or "", in_decibels(unit))
    return Line(frequency, level, in_decibels(unit), upper, linear)
