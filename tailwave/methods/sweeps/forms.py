"""The forms in which a band of a sweep can be kriged. None is right for every sweep.

A form turns the levels of a band, in dB, into tables that should be smooth in the inputs, and turns
predictions of those tables back into levels.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.bands import PeakBand

_BEYOND = 20.0  # dB: no prediction goes further past the band's solved levels
_FEWEST_OFFSETS = 16
_TINY = 1e-30


class Form(Protocol):
    @property
    def band(self) -> PeakBand: ...

    @property
    def columns(self) -> Array:
        """The frequencies of the band's trace that it gives levels at, by index."""

    @property
    def power(self) -> int:
        """The errors are alike at all levels once the magnitude is raised to this."""

    @property
    def tables(self) -> list[Array]:
        """What is kriged, each with a row per solve and a kernel of its own."""

    def levels(self, tables: Sequence[Array]) -> Array:
        """(k, c) at the form's columns of the trace, from predictions of the `tables`."""


@dataclass(frozen=True)
class Pointwise:
    """The magnitude to a `power`, or the level itself for 0, at each of the band's `columns`.

    With the phase, it is the complex value or its reciprocal. The value is smooth through a null,
    and the reciprocal through a resonance; their squared magnitudes are too, and need no phase.
    """

    band: PeakBand
    columns: Array
    power: int
    with_phase: bool = False

    @cached_property
    def _range(self) -> tuple[float, float, float]:
        levels = self.band.trace.levels[:, self.columns]
        typical = float(np.median(self.band.sign * (self.band.sign * levels).max(axis=1)))
        return float(levels.min()) - _BEYOND, typical, float(levels.max()) + _BEYOND

    @cached_property
    def tables(self) -> list[Array]:
        trace = self.band.trace
        levels = trace.levels[:, self.columns] - self._range[1]
        size = 10 ** (self.power * levels.clip(-200, 200) / 20) if self.power else levels
        if not self.with_phase or trace.phase is None:
            return [size]
        phase = trace.phase[:, self.columns]
        return [np.hstack([size * np.cos(phase), size * np.sin(phase)])]

    def levels(self, tables: Sequence[Array]) -> Array:
        (table,), (lowest, typical, highest), power = tables, self._range, self.power
        if self.with_phase:
            table, power = table * table, 2 * power
            table = table[:, : len(self.columns)] + table[:, len(self.columns) :]
        if power:
            table = 20 / power * np.log10(np.maximum(table, _TINY))
        return np.asarray((table + typical).clip(lowest, highest))


@dataclass(frozen=True)
class Aligned:
    """The frequency of the band's peak, and the levels around it with the peaks laid on each other
    (Yaghoubi, Marelli, Sudret and Abrahamsson, Probabilistic Engineering Mechanics 48, 2017)."""

    band: PeakBand
    columns: Array
    most: int
    power = 0

    @cached_property
    def _tops(self) -> tuple[Array, Array]:
        """The place on the axis and the level of each solve's peak. Near a resonance 1/|H|² is a
        parabola, so three frequencies find a top that lies between them."""
        trace, sign = self.band.trace, self.band.sign
        rows, axis = np.arange(len(trace.levels)), trace.axis
        top = np.where(self.band.window, sign * trace.levels, -np.inf).argmax(axis=1)
        level = trace.levels[rows, top]
        around = np.add.outer([-1, 0, 1], top.clip(1, len(axis) - 2))
        g, v = axis[around], 10 ** (sign * (level - trace.levels[rows, around]) / 10).clip(-9, 9)
        slopes = np.diff(v, axis=0) / np.diff(g, axis=0)
        bend = (slopes[1] - slopes[0]) / (g[2] - g[0])
        sharp = (around[1] == top) & (slopes[0] < 0) & (slopes[1] > 0)
        place = (g[0] + g[1]) / 2 - slopes[0] / (2 * np.where(sharp, bend, 1))
        least = np.maximum(1 - bend * (place - g[1]) ** 2, 0.1)
        rise = np.where(sharp, -10 * np.log10(least), 0)
        return np.where(sharp, place, axis[top]), level + sign * rise

    @cached_property
    def _reach(self) -> tuple[float, float, int]:
        """The offsets from the peak are fine·sinh(j·step), for j up to ±count: dense near it."""
        axis, places = self.band.trace.axis, self._tops[0]
        widest = max(axis[self.columns[-1]] - places.min(), places.max() - axis[self.columns[0]])
        fine = 2 * float(np.interp(np.median(places), axis, np.gradient(axis)))
        count = int(np.clip(2 * len(self.columns), _FEWEST_OFFSETS, self.most))
        return fine, float(np.arcsinh(1.1 * widest / fine + 1)) / count, count

    @cached_property
    def tables(self) -> list[Array]:
        (fine, step, count), trace = self._reach, self.band.trace
        axis, offsets = trace.axis, fine * np.sinh(step * np.arange(-count, count + 1))
        shapes = []
        for place, top, levels in zip(*self._tops, trace.levels, strict=True):
            at = np.searchsorted(axis, place)
            nodes = np.insert(axis, at, place), np.insert(levels, at, top)
            shapes.append(np.interp(place + offsets, *nodes))
        return [np.array(shapes), self._tops[0][:, None]]

    def levels(self, tables: Sequence[Array]) -> Array:
        (shapes, places), (fine, step, count) = tables, self._reach
        offsets = self.band.trace.axis[self.columns] - places
        j = (np.arcsinh(offsets / fine) / step + count).clip(0, 2 * count - 1e-9)
        whole = j.astype(int)
        index = whole + shapes.shape[1] * np.arange(len(shapes))[:, None]
        left = shapes.take(index)
        return np.asarray(left + (j - whole) * (shapes.take(index + 1) - left))


def raised(decibels: Array, power: float) -> Array:
    """(10^(power·dB/20) − 1)/k, with k such that it starts like the decibels, which it is for 0."""
    k = power * math.log(10) / 20
    return np.asarray(np.expm1(np.minimum(k * decibels, 50)) / k) if power else decibels


def lowered(values: Array, power: float) -> Array:
    """The inverse of `raised`. What is under its range is as low as a deep null."""
    k = power * math.log(10) / 20
    return np.asarray(np.log1p(np.maximum(k * values, 1e-4 - 1)) / k) if power else values


@dataclass(frozen=True)
class Peak:
    """The band's largest excess alone, as if it always lay at its one column. A `power` of its
    magnitude plays down the low ones, which may be close to a null."""

    band: PeakBand
    columns: Array
    power: int = 0

    @cached_property
    def tables(self) -> list[Array]:
        return [raised(self.band.peaks - self.band.typical, self.power)[:, None]]

    def levels(self, tables: Sequence[Array]) -> Array:
        excess = lowered(tables[0], self.power) + self.band.typical
        return np.asarray(self.band.limit[self.columns] + self.band.sign * excess)


def curve_forms(band: PeakBand, columns: Array, offsets: int = 32) -> list[Form]:
    """Those that give a level at each of the `columns`. A peak's shape is kriged at up to so many
    `offsets` on each side: it takes more to keep the shape of its neighbours too."""
    forms: list[Form] = [Pointwise(band, columns, power) for power in (0, 2, -2)]
    if band.trace.phase is not None:
        forms += [Pointwise(band, columns, power, with_phase=True) for power in (1, -1)]
    return forms + ([Aligned(band, columns, offsets)] if len(columns) >= 5 else [])
