"""Bands of harmonics in place of bands of frequencies.

A harmonic's excess jumps where it crosses a step of the line, but its height and the clock are
smooth in the inputs. So those are kriged, and the line is read where the harmonic then lies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.bands import PeakBand, valleys
from tailwave.methods.sweeps.comb import Comb
from tailwave.methods.sweeps.fitted import MOST_SEARCHED
from tailwave.methods.sweeps.shared import SharedKriging, first_guess, search
from tailwave.methods.sweeps.traces import Trace, evenly

_MOST_ALONE = 16  # the lowest harmonics get a band each. Higher ones take turns too quickly
_GROUP = 1.3  # harmonics whose numbers are within this ratio depend on the inputs alike
_FURTHER = 0.25  # of the solved clocks' range: so far beyond it on each side, the line is read
_CLOCKS, _ROUGH_CLOCKS = 4096, 64  # at which it is read: for a prediction, and to rank harmonics
_UNSEEN = 10.0  # dB over its neighbours, for a harmonic under the sweep: solves then go and look
_IRRELEVANT = 10.0  # dB under the least stress: every lower excess is alike


def _filled(heights: Array, x: Array, seen: int) -> Array:
    """With the heights that the sweeps miss, as the first `seen` solves let them be guessed."""
    missing, columns = np.isnan(heights), np.arange(heights.shape[1])
    whole = ~missing[:seen].any(axis=0)
    whole = whole if whole.any() else ~missing[:seen].all(axis=0)
    # The higher of two neighbours, since one may be in a null.
    crests = np.nan_to_num(heights[:, whole], nan=np.nanmin(heights[:seen]))
    crests = np.maximum(crests, np.column_stack([crests[:, 1:], crests[:, -1]]))
    found = np.array([np.interp(columns, columns[whole], row) for row in crests])
    for column in np.flatnonzero(missing.any(axis=0)):
        known = np.flatnonzero(~missing[:seen, column])[:MOST_SEARCHED]
        if not len(known):
            # One over the sweep keeps its guess, or a later solve would put a step into it.
            found[:, column] += _UNSEEN * (under := column < whole.argmax())
            missing[:, column] |= not under
            continue
        over = (heights - found)[known, column, None]
        theta = search(x[known], over) if column < _MOST_ALONE else first_guess(x.shape[1])
        found[:, column] += SharedKriging(theta, x[known], over).mean(x)[:, 0]
    return np.where(missing, found, heights)


class Harmonics:
    """The `comb` of a `trace` in dB, at the features `x` (n, d). The first `seen` solves make every
    choice."""

    def __init__(self, trace: Trace, comb: Comb, x: Array, seen: int) -> None:
        self.trace, self.comb, self.seen = trace, comb, seen
        rows, clock = evenly(seen, MOST_SEARCHED), comb.clock[:, None]
        self.clock = SharedKriging(search(x[rows], clock[rows]), x, clock)
        left_out, variance = self.clock.left_out
        self.clock_scale = np.sqrt(np.mean(((left_out - clock)[:, 0] ** 2 / variance)[:seen]))
        self.heights = self._by_number(_filled(comb.heights, x, seen))
        floor = comb.excess[:seen].max(axis=1).min() - _IRRELEVANT
        self.excess = self._by_number(np.maximum(comb.excess, floor))
        self._allowed: dict[int, Array] = {}

    def _by_number(self, levels: Array) -> Trace:
        return Trace(self.trace.name, "dB", True, self.comb.numbers.astype(float), levels)

    def _clocks(self, count: int) -> Array:
        solved = self.comb.clock[: self.seen]
        further = _FURTHER * np.ptp(solved) + 1e-9 * solved[0]
        return np.linspace(solved.min() - further, solved.max() + further, count)

    @cached_property
    def strictest(self) -> Array:
        """(K,): the least height at which each harmonic touches the line, at any clock."""
        clocks, columns = self._clocks(_ROUGH_CLOCKS), range(len(self.comb.numbers))
        return np.array([self.comb.allowed(column, clocks).min() for column in columns])

    def allowed(self, columns: Array, clock: Array) -> Array:
        """(k, c): the heights at which these harmonics touch the line, at each `clock` (k,)."""
        clocks = self._clocks(_CLOCKS)
        for column in set(columns.tolist()) - set(self._allowed):
            self._allowed[column] = self.comb.allowed(column, clocks)
        table = np.column_stack([self._allowed[column] for column in columns.tolist()])
        place = ((clock - clocks[0]) / (clocks[1] - clocks[0])).clip(0, _CLOCKS - 1.001)
        cell = place.astype(int)
        return np.asarray(table[cell] + (place - cell)[:, None] * np.diff(table, axis=0)[cell])

    def groups(self) -> list[PeakBand]:
        """The heights of all harmonics, in bands that may share a kernel."""
        size, still = len(self.comb.numbers), np.zeros(len(self.comb.clock))
        kinds = (np.log(self.comb.numbers) / np.log(_GROUP)).astype(int)
        edges = pairwise([*np.flatnonzero(np.diff(kinds, prepend=-1)).tolist(), size])
        return [
            PeakBand(self.heights, 1, np.zeros(size), *ends, still, (0, size), self.seen)
            for ends in edges
        ]

    def cut(self, most: int) -> list["HarmonicBand"]:
        """Up to `most` of the lowest alone, and as many groups of the others."""
        size, still = len(self.comb.numbers), np.zeros(len(self.comb.clock))
        alone = int(np.sum(self.comb.numbers <= min(most, _MOST_ALONE)))
        higher = self.excess.levels[: self.seen, alone:]
        inner = valleys(higher, most - 1) if higher.size else []
        edges = sorted({*range(alone + 1), *(alone + valley for valley in inner), size})
        bands = []
        for start, stop in pairwise(edges):
            place = start, stop, still, (0, size), self.seen
            solved = PeakBand(self.excess, 1, np.zeros(size), *place)
            bands.append(HarmonicBand(self.heights, 1, self.strictest, *place, self, solved))
        return bands


@dataclass(frozen=True)
class HarmonicBand(PeakBand):
    """Some of the `harmonics`, with their heights held against the strictest line that each can
    meet. `solved` has their excess where they did lie."""

    harmonics: Harmonics
    solved: PeakBand


def by_harmonic(traces: Sequence[Trace], x: Array, seen: int) -> list[Trace | Harmonics]:
    """The harmonics of those that have a comb, and the others as they are."""
    return [Harmonics(trace, trace.comb, x, seen) if trace.comb else trace for trace in traces]


def ruling(traces: Sequence[Trace], seen: int) -> list[Trace]:
    """Less those whose every harmonic was further over another's line in the first `seen` solves.

    All detectors read a steady comb alike, so only the strictest line needs bands.
    """

    def outdone(own: Comb | None, other: Comb | None) -> bool:
        if not (own and other and np.array_equal(own.numbers, other.numbers)):
            return False
        theirs = other.excess[:seen]
        floor = theirs.max(axis=1, keepdims=True) - _IRRELEVANT
        return bool((own.excess[:seen] < np.maximum(theirs, floor)).all())

    return [own for own in traces if not any(outdone(own.comb, other.comb) for other in traces)]
