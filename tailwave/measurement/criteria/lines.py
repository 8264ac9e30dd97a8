"""`[limit]`: the stress is the most by which a sweep passes its lines, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.campaign.limits.line import SLACK, Line
from tailwave.campaign.limits.section import Limit, lines_of, outputs_named
from tailwave.campaign.output import Output, band_of, for_lines
from tailwave.campaign.receiver import Detector
from tailwave.campaign.subject import limit_tables
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import Quantity
from tailwave.core.response import FREQUENCY, Response
from tailwave.core.units import alike, convert, is_decibel
from tailwave.errors import InputError, suggest
from tailwave.measurement.assessment import FLOOR, Assessment, JudgedSweep, Span
from tailwave.measurement.channel import Channel, Readings
from tailwave.measurement.corrections import Correct
from tailwave.measurement.coverage import named
from tailwave.measurement.criteria.criterion import Criterion, citing
from tailwave.measurement.criteria.fields import remarks
from tailwave.measurement.receiver.detect import Scanner
from tailwave.measurement.selection import scale
from tailwave.measurement.window import within
from tailwave.methods.goal import Threshold


@dataclass(frozen=True)
class _Limited:
    """One `channel`, which gives decibels, and its `lines`, all in one unit."""

    channel: Channel
    lines: tuple[Line, ...]

    def _usable(self, response: Response) -> Response | None:
        """Less its values that are no number, unless a line judges one of those."""
        bad = np.isnan(response.values) | (response.values == np.inf)
        if not np.isfinite(response.values).any():
            return None
        if not bad.any():
            return response
        judged = any(within(response.frequency[bad], *line.span).any() for line in self.lines)
        return None if judged else response.take(~bad)

    def sweeps(self, readings: Readings) -> list[JudgedSweep]:
        """One for each side that has a line, the upper first."""
        name, unit, found = self.channel.name, self.lines[0].unit, []
        detector = next((each.detector for each in readings.responses.values()), None)
        swept = {row: r for row, r in readings.responses.items() if r.runs_over(FREQUENCY)}
        if not swept and not np.isnan(readings.highest).all():
            raise InputError(
                f"'{name}' does not run over frequency. Have the solver give its sweep or its "
                "signal over time, or use a threshold in place of [limit]."
            )
        usable = {row: kept for row, each in swept.items() if (kept := self._usable(each))}
        shift = convert(0.0, self.channel.unit or "dB", unit)
        for upper in sorted({line.upper for line in self.lines}, reverse=True):
            worst = {row: each.worst_by_frequency(upper) for row, each in usable.items()}
            spectra = {
                row: replace(each, values=np.maximum(each.values + shift, FLOOR), unit=unit)
                for row, each in worst.items()
            }
            lines = tuple(line for line in self.lines if line.upper == upper)
            spans = tuple(line.span for line in lines)
            found.append(JudgedSweep(name, unit, upper, spectra, lines, None, spans, detector))
            grids = [each.frequency for each in spectra.values()]
            if grids and not any(within(grid, *span).any() for grid in grids for span in spans):
                raise InputError(
                    f"the line from {named(spans)} holds no frequency of '{name}', which is swept "
                    f"from {named([(grids[0][0], grids[0][-1])])}. A plain frequency is in Hz: "
                    'write it like "30 MHz".'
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

    def _assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        if all(outcome.error is not None for outcome in outcomes):
            return Assessment(np.full(len(outcomes), np.nan))
        limited, told = self._limited, list[str]()
        with citing(self.campaign, "limit"):
            parts = [part for each in limited for part in self._by_detector(each, outcomes)]
            by_channel = [each.sweeps(readings) for each, readings in parts]
        worst = np.full((len(by_channel), len(outcomes)), np.nan)
        for own, sides in zip(worst, by_channel, strict=True):
            for row, excess in (pair for side in sides for pair in side.excess().items()):
                own[row] = np.fmax.reduce(excess, initial=own[row])
        sweeps = tuple(side for sides in by_channel for side in sides)
        for sweep in sweeps:
            named_one = any(line.detector for line in sweep.lines)
            if named_one and not sweep.detector:
                told.append(
                    f"'{sweep.output}' is given over frequency, so it is taken as the rms levels "
                    "of steady sines, which every detector reads alike."
                )
            elif sweep.detector and not named_one:
                told.append(f"The line names no detector, so the {sweep.detector} is judged.")
            told += remarks(self.campaign, sweep.output, sweep.lines, not sweep.detector)
        read = (*(text for _, own in parts for text in own.read), *told)
        assumed = tuple(text for _, own in parts for text in own.assumed)
        return Assessment(worst.max(axis=0), sweeps, True, read, assumed)

    def _lines(self, name: str) -> Sequence[Line]:
        return next(each.lines for each in self._limited if each.channel.name == name)

    def _by_detector(
        self, limited: _Limited, outcomes: Sequence[Outcome]
    ) -> list[tuple[_Limited, Readings]]:
        """A signal over time meets each detector's lines apart, and a sweep meets all at once."""
        usual, groups = self.scanner.receiver.detector, dict[Detector, list[Line]]()
        for line in limited.lines:
            groups.setdefault(line.detector or usual, []).append(line)
        parts = []
        for detector, lines in groups.items():
            if (key := (limited.channel.name, detector)) not in self._channels:
                given = limited.channel.output, self.units, self.campaign
                self._channels[key] = Channel(*given, self.scanner, detector)
            readings = self._channels[key].read(outcomes)
            if not any(each.detector for each in readings.responses.values()):
                return [(limited, readings)]
            parts.append((_Limited(self._channels[key], tuple(lines)), readings))
        return parts

    @cached_property
    def _channels(self) -> dict[tuple[str, Detector], Channel]:
        return {}

    @cached_property
    def scanner(self) -> Scanner:
        steps = (
            np.r_[line.span, line.frequency[1:][np.diff(line.frequency) == 0]].tolist()
            for each in self._limited
            for line in each.lines
        )
        return self._scanner([step for own in steps for step in own])

    @property
    def judged(self) -> list[Span]:
        return [line.span for each in self._limited for line in each.lines]

    @cached_property
    def _limited(self) -> list[_Limited]:
        """An InputError for whatever is wrong with the lines, as far as the units are known."""
        found: dict[str, _Limited] = {}
        with citing(self.campaign, "limit"):
            for limit, name in self._asked:
                new = self._of(limit, name)
                old = found.get(new.channel.name, replace(new, lines=()))
                unit = (old.lines or new.lines)[0].unit
                lines = [line.to(unit) if self.units else line for line in new.lines]
                found[new.channel.name] = replace(old, lines=(*old.lines, *lines))
        return list(found.values())

    @property
    def _asked(self) -> list[tuple[Limit, str | None]]:
        """Each limit with each output that it names."""
        limits = self.campaign.limit or ()
        return [(limit, name) for limit in limits for name in outputs_named(limit)]

    def _output(self, name: str | None) -> Output:
        chosen = self.campaign.output
        if chosen.part == "phase":
            raise InputError("a phase has no value in decibels. Remove output.part.")
        # A solver's only output answers to any one name.
        names = {own or chosen.name for _, own in self._asked}
        known = name in (None, chosen.name, *self.units) or len(self.units) == len(names) == 1
        if self.units and not known:
            raise InputError(f"the solver gives no '{name}'. {suggest(str(name), self.units)}")
        return super()._output(name)

    def _of(self, limit: Limit, name: str | None) -> _Limited:
        if not is_decibel(own := Channel(output := self._output(name), self.units).unit):
            output = for_lines(output)
        channel = Channel(output, self.units, self.campaign)
        own = Correct(self.campaign, output, self.units, channel.name).stated_unit or own
        # Most solvers tell their units only with the first result, and a function never does.
        known = bool(own or self.units) or self.campaign.solver.get("kind") == "python"
        # A plain ratio of powers, such as an antenna's gain, has 10 dB to a decade.
        plain = scale(output, self.units).per_decade
        lines = lines_of(limit, limit_tables(self.campaign), own if known else "dB", plain)
        band = band_of(output) or (0, np.inf)
        spans = [line.span for line in lines]
        if all(a > band[1] * (1 + SLACK) or b < band[0] * (1 - SLACK) for a, b in spans):
            raise InputError(
                f"the line from {named(spans)} misses output.band. Widen or remove that."
            )
        for line in lines:
            try:
                line.to((channel.unit or "dB") if known else line.unit)
            except InputError:
                has = f"is in {own}" if own else "has no unit"
                cure = "Use units of one dimension" if own else "Give its own as [output] unit"
                if {"V", "W"} == {u for u in "VW" if alike(u, [line.unit, own or ""])}:
                    cure = f'To convert at 50 Ω, add [[correction]] with unit = "{line.unit}"'
                raise InputError(
                    f"the line is in {line.unit}, and '{channel.name}' {has}. {cure}."
                ) from None
        return _Limited(channel, tuple(lines))
