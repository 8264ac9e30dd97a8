"""`[limit]`: the stress is the most by which a sweep passes its lines, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.campaign.limits.line import SLACK, Line
from tailwave.campaign.limits.section import Limit, lines_of
from tailwave.campaign.output import Output, band_of
from tailwave.campaign.subject import limit_tables
from tailwave.core.numbers import hertz
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import Quantity
from tailwave.core.units import convert, is_decibel
from tailwave.errors import InputError, suggest
from tailwave.measurement.assessment import FLOOR, Assessment, JudgedSweep
from tailwave.measurement.channel import Channel
from tailwave.measurement.criteria.criterion import Criterion, citing
from tailwave.measurement.selection import scale
from tailwave.methods.goal import Threshold

_COVERED = 1e-3  # a sweep that stops this near the end of a line covers it


def _span(low: float, high: float) -> str:
    return f"{hertz(low)} to {hertz(high)}"


@dataclass(frozen=True)
class _Limited:
    """One `channel`, which gives decibels, and its `lines`, all in one unit."""

    channel: Channel
    lines: tuple[Line, ...]

    def sweeps(self, outcomes: Sequence[Outcome]) -> list[JudgedSweep]:
        """One for each side that has a line, the upper first."""
        readings, unit, found = self.channel.read(outcomes), self.lines[0].unit, []
        shift = convert(0.0, self.channel.unit or "dB", unit)
        for upper in sorted({line.upper for line in self.lines}, reverse=True):
            spectra = {
                row: replace(each, values=np.maximum(each.values + shift, FLOOR), unit=unit)
                for row, each in readings.spectra(upper).items()
                if not np.isnan(readings.highest[row])
            }
            lines = tuple(line for line in self.lines if line.upper == upper)
            found.append(JudgedSweep(self.channel.name, unit, upper, spectra, lines))
        grids = [each.frequency for each in found[0].spectra.values()]
        if not grids and not np.isnan(readings.highest).all():
            raise InputError(
                f"'{self.channel.name}' does not run over frequency. Have the solver give its "
                "sweep, or use a threshold in place of [limit]."
            )
        for line in self.lines if grids else ():
            if all(np.isnan(line.at(grid)).all() for grid in grids):
                raise InputError(
                    f"the line from {_span(*line.span)} holds no frequency of "
                    f"'{self.channel.name}', which is swept from {_span(*grids[0][[0, -1]])}. A "
                    'plain frequency is in Hz: write it like "30 MHz".'
                )
        return found


class LimitLines(Criterion):
    quantity = Quantity(name="excess", unit="dB")
    threshold = Threshold(0.0)

    @property
    def outputs(self) -> list[Output]:
        return [each.channel.output for each in self._limited]

    @property
    def subject(self) -> str:
        return f"the excess of {super().subject}"

    def assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        if all(outcome.error is not None for outcome in outcomes):
            return Assessment(np.full(len(outcomes), np.nan))
        limited = self._limited
        with citing(self.campaign, "limit"):
            by_output = [each.sweeps(outcomes) for each in limited]
        worst = np.full((len(by_output), len(outcomes)), np.nan)
        for own, sides in zip(worst, by_output, strict=True):
            for row, excess in (pair for side in sides for pair in side.excess().items()):
                own[row] = np.fmax.reduce(excess, initial=own[row])
        sweeps = tuple(side for sides in by_output for side in sides)
        return Assessment(worst.max(axis=0), sweeps, explain=True)

    def cautions(self, assessment: Assessment) -> list[str]:
        told = [text for each in limit_tables(self.campaign).values() for text in each["cautions"]]
        for sweep in (sweep for sweep in assessment.sweeps if sweep.spectra):
            first, last = np.median([s.frequency[[0, -1]] for s in sweep.spectra.values()], axis=0)
            for start, stop in (line.span for line in sweep.lines):
                parts = [(start, first)] * bool(first > start * (1 + _COVERED))
                parts += [(last, stop)] * bool(last < stop * (1 - _COVERED))
                if parts:
                    told.append(
                        f"The sweep of {sweep.name} does not cover the limit line, which runs from "
                        f"{_span(start, stop)}. Nothing is judged from "
                        f"{' and from '.join(_span(*part) for part in parts)}."
                    )
        return list(dict.fromkeys(told))

    @cached_property
    def _limited(self) -> list[_Limited]:
        """An InputError for whatever is wrong with the lines, as far as the units are known."""
        found: dict[str, _Limited] = {}
        with citing(self.campaign, "limit"):
            for limit in self.campaign.limit or ():
                new = self._of(limit)
                old = found.get(new.channel.name, replace(new, lines=()))
                unit = (old.lines or new.lines)[0].unit
                lines = [line.to(unit) if self.units else line for line in new.lines]
                found[new.channel.name] = replace(old, lines=(*old.lines, *lines))
        return list(found.values())

    def _output(self, name: str | None) -> Output:
        chosen = self.campaign.output
        if chosen.part == "phase":
            raise InputError("a phase has no value in decibels. Remove output.part.")
        # A solver's only output answers to any one name.
        names = {limit.output or chosen.name for limit in self.campaign.limit or ()}
        known = name in (None, chosen.name, *self.units) or len(self.units) == len(names) == 1
        if self.units and not known:
            raise InputError(f"the solver gives no '{name}'. {suggest(str(name), self.units)}")
        return super()._output(name)

    def _of(self, limit: Limit) -> _Limited:
        channel = Channel(output := self._output(limit.output), self.units, self.campaign)
        if not is_decibel(own := channel.unit):
            output = output.model_copy(update={"db": True})
            channel = Channel(output, self.units, self.campaign)
        # Most solvers tell their units only with the first result, and a function never does.
        known = bool(own or self.units) or self.campaign.solver.get("kind") == "python"
        # A plain ratio of powers, such as an antenna's gain, has 10 dB to a decade.
        plain = scale(output, self.units).per_decade
        lines = lines_of(limit, limit_tables(self.campaign), own if known else "dB", plain)
        band = band_of(output) or (0, np.inf)
        for line in lines:
            if line.span[0] > band[1] * (1 + SLACK) or line.span[1] < band[0] * (1 - SLACK):
                raise InputError(
                    f"the line from {_span(*line.span)} misses output.band. Widen or remove that."
                )
            try:
                line.to((channel.unit or "dB") if known else line.unit)
            except InputError:
                has = f"is in {own}" if own else "has no unit"
                cure = "Use units of one dimension" if own else "Give its own as [output] unit"
                raise InputError(
                    f"the line is in {line.unit}, and '{channel.name}' {has}. {cure}."
                ) from None
        return _Limited(channel, tuple(lines))
