"""How a set of solves stands against the criterion. Whatever comes later reads only this."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tailwave.campaign.limits.line import Line
from tailwave.core.arrays import Array
from tailwave.core.response import Response
from tailwave.methods.goal import Threshold
from tailwave.methods.sweeps.traces import same_grid

Span = tuple[float, float]
"""A range of frequency, in Hz."""
FLOOR = -400.0
"""In dB, the level of an exact zero."""


@dataclass(frozen=True)
class JudgedSweep:
    """One output on one side. By row, `spectra` has its worst level at each frequency, in `unit`:
    the largest if `above`, and else the smallest. It fails beyond its `lines` or its `threshold`.
    """

    output: str
    unit: str | None
    above: bool
    spectra: Mapping[int, Response]
    lines: tuple[Line, ...] = ()
    threshold: Threshold | None = None
    spans: tuple[Span, ...] = ()
    """What a sweep must cover: the lines, or the frequencies of a bench."""
    detector: str | None = None
    """That of the receiver which read it, if one did."""
    strength: Line | None = None
    """The shape of a bench's thresholds, whose weak points a sweep must not step over."""

    @property
    def name(self) -> str:
        return f"{self.output} ({self.detector})" if self.detector else self.output

    def limit(self, frequency: Array) -> Array | None:
        """The strictest line at each frequency, NaN where none reaches. None if it has no line."""
        levels = [line.at(frequency) for line in self.lines]
        return np.asarray((np.fmin if self.above else np.fmax).reduce(levels)) if levels else None

    def excess(self) -> dict[int, Array]:
        """By row, the dB beyond the lines at each of the solve's frequencies. Negative is safe."""
        found, grid, limit = {}, np.empty(0), None
        for row, each in self.spectra.items():
            if not np.array_equal(grid, each.frequency):
                grid, limit = each.frequency, self.limit(each.frequency)
            found[row] = (each.values - limit) * (1 if self.above else -1)
        return found


@dataclass(frozen=True)
class Assessment:
    """The `stress` (n,) of each solve, NaN where it gave none, and the `sweeps` behind it.

    They `explain` it if it is their worst level, or their largest excess over their lines.
    """

    stress: Array
    sweeps: tuple[JudgedSweep, ...] = ()
    explain: bool = False
    read: tuple[str, ...] = ()
    """How the first good solve's files were understood."""
    assumed: tuple[str, ...] = ()
    unjudged: tuple[str, ...] = ()
    suspect: bool = False
    """Whether a solver doubts any solve that counts."""
    short: Array | None = None
    """(n,): the solves that have no stress because their sweeps miss a part."""

    def take(self, rows: Array) -> "Assessment":
        """Of these solves, numbered anew."""
        listed = list(enumerate(rows.tolist())) if self.sweeps else []
        sweeps = (
            replace(s, spectra={new: s.spectra[old] for new, old in listed if old in s.spectra})
            for s in self.sweeps
        )
        return replace(self, stress=self.stress[rows], sweeps=tuple(sweeps), short=None)

    def only(self, kept: Array) -> "Assessment":
        """As if the solves that are not `kept` (n,) had failed."""
        sweeps = (
            replace(s, spectra={row: each for row, each in s.spectra.items() if kept[row]})
            for s in self.sweeps
        )
        return replace(self, stress=np.where(kept, self.stress, np.nan), sweeps=tuple(sweeps))

    def table(self) -> tuple[Array, Array] | None:
        """The frequencies (m,) and the levels (n, m), if each stress is of a sweep on one grid."""
        good = np.flatnonzero(~np.isnan(self.stress)).tolist()
        if not (good and self.sweeps and all(row in self.sweeps[0].spectra for row in good)):
            return None
        first, *_ = spectra = [self.sweeps[0].spectra[row] for row in good]
        if not all(same_grid(first.frequency, each.frequency) for each in spectra):
            return None
        levels = np.full((len(self.stress), len(first.values)), np.nan)
        levels[good] = [each.values for each in spectra]
        return first.frequency, levels
