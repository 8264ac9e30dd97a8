"""One file's waveform, read and judged as a campaign's one solve would be."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.campaign.model import load_campaign
from tailwave.campaign.output import Output, for_lines
from tailwave.campaign.receiver import DETECTORS
from tailwave.campaign.subject import limit_tables
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.record import Record
from tailwave.core.records.sweep import Envelope, SweepAnswer, WorstFrequency
from tailwave.core.response import TIME, Axis, Response
from tailwave.core.units import convert, is_decibel, measures
from tailwave.errors import InputError
from tailwave.measurement.assessment import JudgedSweep
from tailwave.measurement.channel import Channel
from tailwave.measurement.coverage import covered
from tailwave.measurement.criteria import Criterion, criterion_of
from tailwave.measurement.doubts import DROPPED, Keys, of_column
from tailwave.readers.formats import citing, read_sheet
from tailwave.readers.formats.oscilloscope import CLIPPED
from tailwave.readers.formats.single import Request, outputs_of
from tailwave.results.final_table import final_rows

_KEYS = Keys("--column", "--unit")
_MOST_NAMED = 8
_LONGEST = 10.0  # s: an axis with no name that ends later is more likely one of frequencies
# A campaign must have these, and no criterion looks at them.
_UNUSED = {
    "inputs": {"unused": {"distribution": "normal", "mean": 0, "std": 1}},
    "analysis": {"probability": 0.5, "budget": 100},
}


class Reception(Record):
    """By detector, the `levels` and the `limits` in `unit` at each `frequency`, in Hz. They are NaN
    where there is none. `margin` is the least of the `worst_frequencies`, in dB."""

    output: str
    unit: str
    frequency: Array
    levels: dict[str, Array]
    limits: dict[str, Array]
    margin: float | None
    worst_frequencies: tuple[WorstFrequency, ...]
    read: tuple[str, ...]
    provisos: tuple[str, ...]


def _recorded(path: Path, column: str | None, unit: str | None) -> Outcome:
    """The one signal of the file, or that in `column`."""
    if is_decibel(unit):
        raise InputError(f"a waveform is linear, and cannot be in {unit}. Give --unit such as V.")
    request = Request(column, unit=unit)
    sheet = read_sheet(path, request.names)
    with citing(path):
        found = outputs_of(sheet, request)
        timed = [
            (f, f.value) for f in found if isinstance(f.value, Response) and _is_timed(f.value)
        ]
        if not timed:
            raise InputError(
                "holds no signal over time in a layout that is known. Save it as a table with "
                "titles such as `time (s),signal (V)`."
            )
        if len(timed) > 1:
            names = ", ".join(f"'{each.name}'" for each, _ in timed[:_MOST_NAMED])
            raise InputError(f"holds {len(timed)} signals: {names}. Name one with --column.")
        ((signal, value),) = timed
        if np.isinf(value.values).any():
            raise InputError(f"'{signal.name}' {CLIPPED}")
        if is_decibel(signal.unit):
            raise InputError(f"'{signal.name}' is in {signal.unit}. Give the linear waveform.")
        assumed = [*of_column(path.name, signal, sheet, for_lines(Output()), _KEYS)]
    assumed += [f"{path.name}: {DROPPED}"] * bool(sheet.cautions)
    if not signal.unit:
        assumed.append(f"'{signal.name}' states no unit, and is taken in V. Say so with --unit.")
    if not value.runs_over(TIME):
        assumed.append("The first column has no name, and is taken as the time in seconds.")
        value = replace(value, axes=(Axis(TIME, "s", value.axes[0].at),))
    elif sheet.plain and not next(axis.unit for axis in value.axes if axis.name == TIME):
        assumed.append("The time states no unit, and is taken in seconds. Title it `time (s)`.")
    name, own = signal.name, signal.unit or "V"
    read = (
        f"{path.name} ({sheet.format}): '{name}', {len(value.values):,} samples from "
        f"{value.values.real.min():.3g} to {value.values.real.max():.3g} {own}."
    )
    return Outcome({name: value}, {name: own}, read=(read,), assumed=tuple(assumed))


def _is_timed(value: Response) -> bool:
    """ngspice's `wrdata` does not name its scale."""
    first = value.axes[0]
    return value.runs_over(TIME) or (first.name == "scale" and first.at.max() < _LONGEST)


def _criterion(outcome: Outcome, limit: str | None, receiver: Mapping[str, Any]) -> Criterion:
    limited = {"limit": {"upper": limit}} if limit else {}
    campaign = load_campaign(_UNUSED | {"receiver": receiver} | limited)
    if not all(table["unit"] for table in limit_tables(campaign).values()):
        raise InputError(f"{limit}: its levels state no unit. Title them like `limit (dBuV)`.")
    return criterion_of(campaign, outcome.units)


def _worst(judged: JudgedSweep) -> list[WorstFrequency]:
    """One unit is its own envelope."""
    f, level = judged.spectra[0].frequency, judged.spectra[0].values
    sweep = SweepAnswer(
        output=judged.output,
        frequency=f,
        unit=judged.unit,
        median=level,
        upper_limit=None,
        lower_limit=None,
        envelope=Envelope(estimate=level, low=level, high=level, probability=1.0),
        trouble=(),
    )
    return [*final_rows(judged, sweep)]


def reception(
    path: Path, column: str | None, unit: str | None, limit: str | None, receiver: Mapping[str, Any]
) -> Reception:
    """`limit` is as `upper` of `[limit]`, and `receiver` has the keys of `[receiver]`."""
    outcome = _recorded(path, column, unit)
    criterion, ((name, own),) = _criterion(outcome, limit, receiver), outcome.units.items()
    found = covered(criterion.assess([outcome]), *np.ones((2, 1), bool))
    lined = [each for each in found.sweeps if each.lines]
    micro = (f"dBu{base}" for base in ("V", "A", "V/m", "A/m") if measures(own, base))
    shown, levels = lined[0].unit if lined else next(micro, None), {}
    for detector in DETECTORS:
        given = for_lines(Output()), outcome.units, criterion.campaign, criterion.scanner
        read = Channel(*given, detector).read([outcome]).responses[0]
        shown = shown or read.unit
        levels[str(detector)] = convert(read.values, read.unit or "dB", shown or "dB")
    rows = sorted((row for each in lined for row in _worst(each)), key=lambda row: row.margin)
    few = "Only these frequencies are judged, and not the rest of the line."
    unjudged = [few] if lined and receiver.get("frequencies") else found.unjudged
    return Reception(
        output=name,
        unit=shown or "dB",
        frequency=read.frequency,
        levels=levels,
        limits={str(each.detector): np.asarray(each.limit(read.frequency)) for each in lined},
        margin=rows[0].margin if rows else None,
        worst_frequencies=tuple(rows),
        read=(*found.read, *criterion.read),
        provisos=(*found.assumed, *criterion.assumed, *unjudged),
    )
