"""The transform that applies a campaign's `[[correction]]` to the levels of one output."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.campaign.limits.corrections import Correction, corrections_of, table_key
from tailwave.campaign.limits.line import Line, line_through
from tailwave.campaign.limits.section import lines_of, outputs_named
from tailwave.campaign.model import Campaign
from tailwave.campaign.output import Output, asks_decibels
from tailwave.campaign.subject import correction_tables, limit_tables
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.core.response import FREQUENCY, Response
from tailwave.core.units import alike, convert, decibels_per_decade, in_decibels, is_decibel
from tailwave.errors import InputError
from tailwave.measurement.assessment import Span
from tailwave.measurement.coverage import named
from tailwave.measurement.selection import scale
from tailwave.measurement.transform import MisfitError, Transform, Units
from tailwave.measurement.window import within

_DBM = 90 + 10 * math.log10(50)
"""0 dBm in dBuV, at 50 ohm."""
_LAB_UNITS = ("dBuV", "dBuA", "dBuV/m", "dBuA/m", "dBpT", "dBpW")
"""A transducer's factor leads from one of these to another, whatever the output's own prefix."""
_RADIAN = 47.71e6
"""c/2π: the distance in m, times the frequency in Hz, within which the near field rules."""
_TAKEN_OFF = re.compile(r"(?i)gain|s21|s\(2,1\)|impedance|\bz_?t\b|ohm|Ω|Ω")
_LOSS = re.compile(r"(?i)loss|atten|dämpfung")


def _lab_unit(unit: str) -> str:
    return next((each for each in _LAB_UNITS if alike(unit, [each])), unit)


def _reference(old: str, new: str, correction: Correction) -> tuple[float, bool]:
    """The dB from one decibel unit to another, beside the factor, and whether they need 50 ohm."""
    if alike(old, [new]):
        return convert(0.0, old, new), False
    source, target, ohms = _lab_unit(old), _lab_unit(new), 0.0
    transducer = correction.table is not None or correction.value is not None
    if source == "dBpW" and target in _LAB_UNITS:
        source, ohms = "dBm", _DBM
    elif (source, target) == ("dBuV", "dBpW") and (new != target or not transducer):
        # With a factor, dBpW is an absorbing clamp's result.
        target, ohms = "dBm", -_DBM
    if not transducer and not (ohms and "dBuV" in (source, target)):
        raise InputError(
            f"correction: from {old} to {new} takes a transducer's factor. Add its table or value."
        )
    if ohms and abs((correction.value or 0) * (-1 if correction.subtract else 1) - ohms) < 0.5:
        ohms = 0.0  # The value is those 107 dB.
    if "dB" in (old, new):
        return 0.0, False
    return convert(0.0, old, source) + ohms + convert(0.0, target, new), bool(ohms)


@dataclass(frozen=True)
class Correct(Transform):
    """Of the `output` that has this `name`. Against a limit line the result is in decibels."""

    campaign: Campaign
    output: Output
    units: Units
    name: str

    @cached_property
    def _own(self) -> list[Correction]:
        return corrections_of(self.campaign.correction, self.name)

    def __bool__(self) -> bool:
        return bool(self._own)

    @property
    def stated_unit(self) -> str | None:
        """The last that a correction gives."""
        return next((each.unit for each in reversed(self._own) if each.unit), None)

    def unit(self, given: str | None) -> str | None:
        unit = self.stated_unit
        return in_decibels(unit) if unit and self.campaign.limit else unit or given

    @cached_property
    def _parts(self) -> dict[str, list[Line]]:
        """Of each table. At a step, the larger factor holds."""
        found = {}
        for each in (each for each in self._own if each.table):
            table = correction_tables(self.campaign)[table_key(each)]
            columns = (np.array(table[key], float) for key in ("frequency", "level"))
            parts = zip(*(np.split(c, table.get("breaks", [])) for c in columns), strict=True)
            try:
                linear = each.interpolation == "linear"
                found[table_key(each)] = [
                    line_through(f, dB, "dB", False, linear) for f, dB in parts
                ]
            except InputError as error:
                raise InputError(f"correction: {each.table}: {error}") from None
        return found

    @cached_property
    def _judged(self) -> list[Span]:
        """The frequencies at which a level is needed."""
        campaign = self.campaign
        own = {None, self.name} if campaign.output.name in (None, self.name) else {self.name}
        limits = [each for each in campaign.limit or () if own & {*outputs_named(each)}]
        lines = (x for each in limits for x in lines_of(each, limit_tables(campaign), "dB"))
        return [line.span for line in lines] or [(0, math.inf)]

    def _counts(self, frequency: Array) -> Array:
        return np.asarray(np.any([within(frequency, *span) for span in self._judged], axis=0))

    def _tabled(self, correction: Correction, response: Response) -> Array:
        """NaN outside the table, where no line may judge."""
        if not response.runs_over(FREQUENCY):
            raise MisfitError(
                f"correction: {correction.table} runs over frequency, and '{self.name}' does not. "
                "Give its factor as a value, or for a signal over time add [receiver]."
            )
        parts, f = self._parts[table_key(correction)], response.frequency
        factor: Array = np.fmax.reduce([part.at(f) for part in parts])
        if len(outside := f[np.isnan(factor) & self._counts(f)]):
            raise MisfitError(
                f"correction: {correction.table} runs from {named(part.span for part in parts)}, "
                f"and '{self.name}' is judged at {hertz(outside[0])}. A table is not extrapolated: "
                "extend it, check its unit of frequency, or narrow output.band."
            )
        return factor

    def _factor(self, each: Correction, response: Response) -> tuple[Array | float, str, str]:
        """The decibels to add, what they are, and any doubt about them."""
        sign, doubt = -1 if each.subtract else 1, ""
        if each.table:
            table = correction_tables(self.campaign)[table_key(each)]
            column = f"{table['column']} {table['unit']}"
            falls = _TAKEN_OFF.search(column) or (_LOSS.search(column) and max(table["level"]) < 0)
            if falls and each.subtract is None:
                doubt = (
                    f"{each.table}: column '{table['column']}' is added as it stands, though such "
                    "a one is often taken off. Set subtract = true, or false, in [[correction]]."
                )
            words = f"{'minus' if each.subtract else 'plus'} {each.table}"
            return sign * self._tabled(each, response), words, doubt
        if not each.distance:
            value = sign * (each.value or 0.0)
            return value, f"{value:+g} dB" * (each.value is not None), ""
        (start, end), edge = each.distance, _RADIAN / min(each.distance)
        f = response.frequency if response.runs_over(FREQUENCY) else np.empty(0)
        if self._counts(f[f < edge]).any():
            doubt = (
                f"Under {hertz(edge)}, {min(start, end):g} m is in the near field, which does not "
                "fall by 20 dB a decade, as [[correction]] has it. Solve at the line's distance."
            )
        value = 20 * math.log10(start / end)
        return value, f"{value:+.2f} dB from {start:g} m to {end:g} m", doubt

    def __call__(self, response: Response) -> Response:
        values, unit, told, doubts = response.values, response.unit, [], []
        own = scale(self.output, self.units)
        if self.output.part == "phase":
            raise InputError("correction: a phase takes no decibels. Remove output.part.")
        # A line has taken the logarithm of bare numbers, which says nothing of their unit.
        bare = unit == "dB" and own.takes_decibels and not asks_decibels(self.output)
        if self.stated_unit and (not unit or (bare and not self.output.unit)):
            raise InputError(
                f"correction: '{self.name}' has no unit, from which to reach {self.stated_unit}. "
                'Give its own as [output] unit, which for a ratio is "dB".'
            )
        if unit is None and not response.detector:
            doubts.append(
                f"'{self.name}' has no unit, so a correction multiplies it as an amplitude. Give "
                'its own as [output] unit, such as "V" or "dBuV".'
            )
        for each in self._own:
            factor, words, doubt = self._factor(each, response)
            if each.unit and unit:
                old, new = in_decibels(unit), in_decibels(each.unit)
                shift, ohms = _reference(old, new, each)
                values = convert(values, unit, old) + factor + shift
                unit = new if self.campaign.limit else each.unit
                values = convert(values, new, unit)
                change = f"from {old} to {new}" + " at 50 Ω" * ohms
                words = ", ".join(
                    filter(None, [words, change + f" ({shift:+.2f} dB)" * bool(shift)])
                )
            elif is_decibel(unit):
                values = values + factor
            else:
                per_decade = own.per_decade
                with suppress(InputError):  # The unit may be a free label.
                    per_decade = decibels_per_decade(unit) if unit else per_decade
                values = values * 10 ** (factor / per_decade)
            told.append(words)
            doubts += [doubt] * bool(doubt)
        return replace(
            response,
            values=values,
            unit=unit,
            read=(*response.read, f"'{self.name}' is corrected: {'; '.join(told)}."),
            assumed=(*response.assumed, *doubts),
        )
