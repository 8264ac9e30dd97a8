"""The units of a limit table's levels and frequencies, with the doubts about them."""

import re
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.core.units import UNUSUAL, alike, amplitude_of, convert, is_decibel, known_unit
from tailwave.core.units.amplitudes import amplitudes_in
from tailwave.core.units.spelling import spell_unit
from tailwave.errors import InputError
from tailwave.readers.tables import Column, Table
from tailwave.readers.tables.words import Words

_LEVEL_UNITS = ("dBV", "dBA", "dBV/m", "dBA/m", "dBm", "dBpT", "W/m^2", "ohm")
_REMARK = Words(
    "qp, qpk, quasi*, peak, pk, av, avg, average, rms, class a, class b, class, at, m, upper,"
    "lower, max, min, start, stop, 1, 2, 3, 4, 5, 0"
)
_RADIO = 9e3  # Hz, where the radio standards begin
_HIGHEST = 40e3  # MHz, where they end


def _is_spelled(typed: str) -> bool:
    """Whether it is a unit, or says that there is none."""
    try:
        spell_unit(typed)
    except InputError:
        return known_unit(typed) is not None
    return True


def scaled_levels(table: Table, column: Column, declared: str | None) -> tuple[Column, list[str]]:
    """With the unit that the file states. The `declared` one settles only what that leaves open."""
    column = table.with_unit(column, *_LEVEL_UNITS)
    typed = column.header_unit
    stray = len(typed) > 2 and not _is_spelled(typed)
    # In "Limit 115 V", that is the supply.
    stray |= any(
        word.endswith(f" {typed}") and column.header.endswith(word) for word in column.unread
    )
    if typed and (_REMARK.are(typed) or stray):
        unread = column.unread if _REMARK.are(typed) else column.unread or (typed,)
        column = table.with_unit(replace(column, header_unit=""), *_LEVEL_UNITS)
        column = replace(column, unread=column.unread or unread)
    kinds = amplitudes_in(column.header) & {*UNUSUAL} - {amplitude_of(column.unit)}
    column = replace(column, unread=(*column.unread, *sorted(kinds)))
    if not column.unread:
        return column, []
    words = " ".join(column.unread)
    if declared and (column.unit or column.hints_db == is_decibel(declared)):
        return column, []
    if declared:
        return column, [f"{column.doubt(declared)} Write its unit in brackets, like ({declared})."]
    if not column.unit and (field := re.fullmatch(r"(.*[va])m", words, re.IGNORECASE)):
        column = replace(column, header_unit=known_unit(f"{field[1]}/m") or "")
    if column.unit:
        return column, [
            f'{column.doubt(column.unit)} If that is right, set unit = "{column.unit}" in [limit].'
        ]
    raise InputError(
        f"{table.path}: column '{column.header}': '{words}' is not understood, and may be its "
        'unit. Give that in [limit], like unit = "dBuV/m".'
    )


def in_hertz(
    table: Table, columns: list[Column], declared: str | None, level_unit: str | None
) -> tuple[Array, list[str]]:
    """The frequencies, (columns, rows). `declared` is the unit of those that state none."""
    found, bare = [], []
    for column in (table.with_unit(each, "Hz") for each in columns):
        if declared and not _is_spelled(column.header_unit):
            column = replace(column, header_unit="")
        stated = column.unit
        if declared and column.header_unit and stated and convert(1.0, stated, declared) != 1:
            raise InputError(
                f"{table.path}: column '{column.header}' is in {stated}, but frequency_unit is "
                f"{declared}. Remove the one that is wrong."
            )
        bare += [column] * (not stated and not declared and column.factor == 1)
        found.append(
            replace(column, header_unit=column.header_unit or declared or "").numbers("Hz")
        )
    frequency = np.array(found)
    if not bare or not frequency.size:
        return frequency, []
    low, high = frequency.min(), frequency.max()
    doubt = f"column '{bare[0].header}' states no unit"
    cure = 'Set frequency_unit = "MHz", or "Hz", in [limit].'
    span = f"{doubt}, and in Hz the line runs from {hertz(low)} to {hertz(high)}. {cure}"
    radiated = is_decibel(level_unit) and alike(level_unit, ["V/m"])
    if (radiated and high <= _HIGHEST) or (0 < low < 1 and high < _RADIO):
        raise InputError(f"{table.path}: {span}")
    unsure = high < _RADIO or len(bare) < len(columns) or bare[0].unread
    return frequency, [f"{table.path.name}: {span}"] * bool(unsure)
