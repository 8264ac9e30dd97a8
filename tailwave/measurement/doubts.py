"""What cannot be known of a result's scale, each in a sentence with the key that settles it.

A sentence holds nothing that differs from solve to solve, so that they count as one.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailwave.campaign.output import Output, asks_decibels
from tailwave.core.response import FREQUENCY, Response
from tailwave.core.units import alike, convert, in_decibels, is_decibel, measures, wording
from tailwave.errors import InputError
from tailwave.measurement.levels import Scale, scale_of
from tailwave.measurement.transform import Refuted
from tailwave.readers.formats.curves import part_of
from tailwave.readers.formats.series import FACTOR, Sheet
from tailwave.readers.formats.single import Found
from tailwave.readers.tables import Column
from tailwave.readers.tables.surroundings import titled_unit


class Keys(NamedTuple):
    """Where the user names a column, and where the unit of its numbers."""

    column: str
    unit: str


READ_KEYS = Keys("`column` in solver.read", "`unit` in solver.read")
DROPPED = "some rows of numbers were left out, and are not judged. Delete or restore them."
# A magnitude may dip below zero by this share of its peak through rounding.
_ROUNDING = 1e-9


def of_column(
    file: str, found: Found, sheet: Sheet | None, output: Output, keys: Keys
) -> Iterator[str]:
    """Of an output as its file has it. An InputError where the reading is not even likely."""
    start, column = f"{file}: '{found.title}'", found.column
    if found.rivals:
        others = " or ".join(f"'{title}'" for title in found.rivals[:3])
        yield f"{start} is taken for the result, and not {others}. Name it as {keys.column}."
    if column is None:
        return
    if column.doubt:
        yield f"{start} {column.doubt}"
    values = found.value.values if isinstance(found.value, Response) else found.value
    logarithms = scale_of(output, found.name, found.unit).takes_decibels
    logarithms &= not np.iscomplexobj(values)
    cure = f"Give the unit of its numbers as {keys.unit}."
    if FACTOR in column.unread:
        raise InputError(f"{start} may have been multiplied by {FACTOR}, or has yet to be. {cure}")
    if rest := " ".join(column.unread):
        if logarithms and "db" in rest.lower():
            raise InputError(f"{start} seems to be in decibels, and '{rest}' is no unit. {cure}")
        yield f"{start}: '{rest}' is not understood, and may bear on the scale. {cure}"
    elif column.either and logarithms and not _is_linear(output.unit):
        yield (
            f"{start} is taken as linear, but CST gives that title also to a curve that is "
            f"already in decibels. {cure}"
        )
    elif column.unit is None and output.unit and sheet and isinstance(column.source, Column):
        titled = titled_unit(column.source, sheet.titles, [output.unit])
        if titled and not _labels(output, titled):
            yield f"{start} has no unit, and the text around the table says {titled}. {cure}"


def _is_linear(unit: str | None) -> bool:
    return unit is not None and not is_decibel(unit)


def _labels(output: Output, unit: str) -> bool:
    """Whether numbers in `unit` come out right if they are taken with no unit."""
    taken = output.unit or ""
    if output.db:
        if is_decibel(unit):
            return False
        unit, taken = in_decibels(unit), in_decibels(taken)
    return measures(unit, taken) and convert(2.0, unit, taken) == 2.0


@lru_cache(maxsize=1024)
def _unit_in(name: str) -> str | None:
    return None if "(" in name else wording.scale_of(name).unit


def of_levels(response: Response, scale: Scale) -> Iterator[str]:
    """Of a solver's values that `scale` turns into levels."""
    output, name, values = scale.output, response.name, response.values
    named = _unit_in(name) if scale.source is None and output.unit else None
    if named and alike(named, [output.unit or ""]) and not _labels(output, named):
        yield (
            f"'{name}' states no unit, and is taken in {output.unit} though its name says "
            f"{named}. Correct [output] unit, or the name."
        )
    if scale.source or not scale.takes_decibels or np.iscomplexobj(values):
        return
    if scale.source == "" and part_of(name)[1] and not scale.power_ratio:
        return  # The real part of an S-parameter has a sign.
    curve = any(axis.name == FREQUENCY or axis.unit == "deg" for axis in response.axes)
    cure = (
        'If they are in decibels already, say which as [output] unit, such as "dB" or "dBuV"'
        + ", and remove db" * asks_decibels(output)
    )
    peak = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    signed = output.part is None and (values < -_ROUNDING * peak).any()
    said = _is_linear(output.unit)
    if signed and (curve or not (response.axes or said)):
        told = (
            f"'{name}' has negative values, which no linear magnitude has, and decibels are taken "
            f'of them. {cure}. If they are linear with a sign, write part = "magnitude".'
        )
        # Levels that all lie within a decibel of zero are more likely a ratio with a sign.
        yield Refuted(told) if curve and not said and peak > 1 else told
    elif curve and scale.source is None and not said and (output.unit or not asks_decibels(output)):
        linear = "the linear one" if output.unit else "db = true"
        yield (
            f"'{name}' is real and has no unit, so its values are taken as linear, and "
            f"{scale.per_decade}·log10 of them is judged. {cure}. If not, write {linear} there."
        )
