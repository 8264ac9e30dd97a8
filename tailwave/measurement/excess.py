"""The stress of a campaign with `[limit]`: the most by which a sweep passes its line, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.campaign.limits.line import SLACK, Line, hertz
from tailwave.campaign.limits.section import Limit, lines_of
from tailwave.campaign.model import Campaign, limit_tables
from tailwave.campaign.output import Output, band_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import Quantity
from tailwave.core.units import convert, is_decibel
from tailwave.errors import InputError, suggest
from tailwave.measurement.selection import Spectrum, label_of, scale, spectra, unit_of
from tailwave.measurement.stress_rules import Units, citing, select_own
from tailwave.methods.goal import Threshold

FLOOR = -400.0
"""In dB, the level of an exact zero."""
_COVERED = 1e-3  # a sweep that stops this near the end of a line covers it


def _span(low: float, high: float) -> str:
    return f"{hertz(low)} to {hertz(high)}"


@dataclass(frozen=True)
class Judged:
    """One output, which gives decibels, and its `lines`, all in one unit."""

    output: Output
    units: Units
    lines: tuple[Line, ...]

    @property
    def name(self) -> str:
        return label_of(self.output, self.units)

    @property
    def unit(self) -> str:
        return self.lines[0].unit

    @property
    def sides(self) -> list[bool]:
        """True for upper and False for lower, of those that have a line."""
        return sorted({line.upper for line in self.lines}, reverse=True)

    def limit(self, frequency: Array, upper: bool) -> Array | None:
        """The strictest line of this side at each frequency, NaN where none reaches."""
        levels = [line.at(frequency) for line in self.lines if line.upper == upper]
        return np.asarray((np.fmin if upper else np.fmax).reduce(levels)) if levels else None

    def spectra(self, outcomes: Sequence[Outcome], upper: bool) -> list[Spectrum | None]:
        """In the lines' unit. Over angles and other axes, the worst for this side is taken."""
        output = self.output.model_copy(update={"reduce": "max" if upper else "min"})
        highest = self.output.model_copy(update={"reduce": "max"})
        answered = ~np.isnan(select_own(outcomes, highest, self.units))
        shift = convert(0.0, unit_of(output, self.units) or "dB", self.unit)
        return [
            replace(found, levels=np.maximum(found.levels + shift, FLOOR)) if found and ok else None
            for found, ok in zip(spectra(outcomes, output, self.units), answered, strict=True)
        ]

    def excess(self, outcomes: Sequence[Outcome]) -> Array:
        """(n,), NaN for a solve that has no frequency under any line."""
        worst = np.full(len(outcomes), np.nan)
        for upper in self.sides:
            found, grid, limit = self.spectra(outcomes, upper), np.empty(0), None
            self._refuse_a_miss(outcomes, [each for each in found if each])
            for row, each in enumerate(found):
                if each is not None:
                    if not np.array_equal(grid, each.frequency):
                        grid, limit = each.frequency, self.limit(each.frequency, upper)
                    passed = (each.levels - limit) * (1 if upper else -1)
                    worst[row] = np.fmax.reduce(passed, initial=worst[row])
        return worst

    def _refuse_a_miss(self, outcomes: Sequence[Outcome], found: list[Spectrum]) -> None:
        if not found:
            if not np.isnan(select_own(outcomes, self.output, self.units)).all():
                raise InputError(
                    f"'{self.name}' does not run over frequency. Have the solver give its sweep, "
                    "or use a threshold in place of [limit]."
                )
            return
        for line in self.lines:
            if all(np.isnan(line.at(each.frequency)).all() for each in found):
                swept = _span(found[0].frequency[0], found[0].frequency[-1])
                raise InputError(
                    f"the line from {_span(*line.span)} holds no frequency of '{self.name}', which "
                    f'is swept from {swept}. A plain frequency is in Hz: write it like "30 MHz".'
                )

    def uncovered(self, outcomes: Sequence[Outcome]) -> list[str]:
        """A warning for each line that reaches beyond the sweeps of most solves."""
        found = filter(None, self.spectra(outcomes, self.sides[0]))
        if not (ends := [each.frequency[[0, -1]] for each in found]):
            return []
        (first, last), warnings = np.median(ends, axis=0), []
        for start, stop in dict.fromkeys(line.span for line in self.lines):
            parts = [(start, first)] * bool(first > start * (1 + _COVERED))
            parts += [(last, stop)] * bool(last < stop * (1 - _COVERED))
            if parts:
                warnings.append(
                    f"The sweep of {self.name} does not cover the limit line, which runs from "
                    f"{_span(start, stop)}. Nothing is judged from "
                    f"{' and from '.join(_span(*part) for part in parts)}."
                )
        return warnings


@dataclass(frozen=True)
class Excess:
    """The StressRule of `[limit]`: the largest excess over any line, on any output."""

    campaign: Campaign
    units: Units
    quantity = Quantity(name="excess", unit="dB")
    threshold = Threshold(0.0)

    def heading(self) -> dict[str, Any]:
        _ = self.judged
        return {}

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        if all(outcome.error is not None for outcome in outcomes):
            return np.full(len(outcomes), np.nan)
        judged = self.judged
        with citing(self.campaign, "limit"):
            return np.asarray(np.max([each.excess(outcomes) for each in judged], axis=0))

    @cached_property
    def judged(self) -> list[Judged]:
        """An InputError for whatever is wrong with the lines, as far as the units are known."""
        found: dict[str | None, Judged] = {}
        with citing(self.campaign, "limit"):
            for limit in self.campaign.limit or ():
                new = self._judged(limit)
                old = found.get(new.name, replace(new, lines=()))
                unit = (old.lines or new.lines)[0].unit
                lines = [line.to(unit) if self.units else line for line in new.lines]
                found[new.name] = replace(old, lines=(*old.lines, *lines))
        return list(found.values())

    def _output(self, name: str | None) -> Output:
        chosen = self.campaign.output
        if chosen.part == "phase":
            raise InputError("a phase has no value in decibels. Remove output.part.")
        if name is None or name == chosen.name:
            return chosen
        if self.units and name not in self.units and name not in self._lone:
            raise InputError(f"the solver gives no '{name}'. {suggest(name, self.units)}")
        # The unit of [output] belongs to the output that it names, or else to all that state none.
        unit = None if chosen.name or self.units.get(name) else chosen.unit
        return chosen.model_copy(update={"name": name, "unit": unit})

    @property
    def _lone(self) -> set[str | None]:
        """The name that the limits give to a solver's only output, which answers to any."""
        names = {limit.output or self.campaign.output.name for limit in self.campaign.limit or ()}
        return names if len(self.units) == len(names) == 1 else set()

    def _judged(self, limit: Limit) -> Judged:
        output = self._output(limit.output)
        own = unit_of(output, self.units)
        if not is_decibel(own):
            output = output.model_copy(update={"db": True})
        # Most solvers tell their units only with the first result, and a function never does.
        known = bool(own or self.units) or self.campaign.solver.get("kind") == "python"
        # A plain ratio of powers, such as an antenna's gain, has 10 dB to a decade.
        plain = scale(output, self.units).per_decade
        lines = lines_of(limit, limit_tables(self.campaign), own if known else "dB", plain)
        judged = Judged(output, self.units, tuple(lines))
        band = band_of(output) or (0, np.inf)
        for line in lines:
            if line.span[0] > band[1] * (1 + SLACK) or line.span[1] < band[0] * (1 - SLACK):
                raise InputError(
                    f"the line from {_span(*line.span)} misses output.band. Widen or remove that."
                )
            try:
                line.to((unit_of(output, self.units) or "dB") if known else line.unit)
            except InputError:
                has = f"is in {own}" if own else "has no unit"
                cure = "Use units of one dimension" if own else "Give its own as [output] unit"
                raise InputError(
                    f"the line is in {line.unit}, and '{judged.name}' {has}. {cure}."
                ) from None
        return judged
