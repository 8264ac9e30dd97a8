"""`[[correction]]`: what lies between the solver's output and the level that is judged."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from tailwave.campaign.limits.section import Tables
from tailwave.campaign.schema import Schema, Unit, given_in
from tailwave.core.units import measures
from tailwave.core.units.grammar import NUMBER
from tailwave.readers.factors import read_factors

Metres = Annotated[PositiveFloat, given_in("m")]


def _decibels(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if match := re.fullmatch(rf"\s*({NUMBER})\s*(dB(/m|\(1/m\))?)?\s*", given.replace("−", "-")):
        return float(match[1])
    raise ValueError(f"'{given}' is no number of decibels. Write it like \"10 dB\".")


class Correction(Schema):
    """One of `table`, `value` and `distance`; or `unit` alone, which converts at 50 ohm."""

    table: str | None = None
    """The file of a transducer's, a cable's or an antenna's factors over frequency, in dB."""
    value: Annotated[
        float | None, BeforeValidator(_decibels, json_schema_input_type=float | str)
    ] = None
    """The same at all frequencies, in dB."""
    distance: tuple[Metres, Metres] | None = None
    """From the output's distance to the one that is wanted, at 20 dB a decade."""
    unit: Unit | None = None
    """Of the result, if it changes."""
    subtract: bool | None = None
    """Takes the table or the value off, as for a gain or a probe's transfer impedance."""
    column: str | None = None
    """The table's column of factors, if it has several."""
    frequency_unit: Unit | None = None
    """Of the table's frequencies, if it states none."""
    interpolation: Literal["log", "linear"] = "log"
    """The table's rows are joined straight in dB, against log frequency or against frequency."""
    output: str | Annotated[list[str], Field(min_length=1)] | None = None
    """The outputs that it is for; by default all that are judged."""

    @field_validator("table", mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        return str(given) if isinstance(given, Path) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in ("table", "value", "distance") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"has {' and '.join(given)}. Give each its own [[correction]].")
        if not (given or self.unit):
            raise ValueError("corrects nothing. Add table, value, distance or unit.")
        if not self.table and (self.column or self.frequency_unit or self.interpolation != "log"):
            raise ValueError("column, frequency_unit and interpolation need a table. Name it.")
        if self.subtract and given in ([], ["distance"]):
            raise ValueError("subtract is for a table or a value. Remove it.")
        if self.frequency_unit and not measures(self.frequency_unit, "Hz"):
            raise ValueError(f"'{self.frequency_unit}' is no unit of frequency. Write it like MHz.")
        return self


Corrections = Annotated[
    list[Correction],
    BeforeValidator(
        lambda given: given if isinstance(given, list | tuple) else [given],
        json_schema_input_type=Correction | list[Correction],
    ),
]


def corrected_outputs(correction: Correction) -> list[str]:
    """Those that it names."""
    return [correction.output] if isinstance(correction.output, str) else correction.output or []


def corrections_of(corrections: Sequence[Correction] | None, name: str) -> list[Correction]:
    """Those of the output `name`, in order."""
    return [each for each in corrections or () if name in (corrected_outputs(each) or [name])]


def table_key(correction: Correction) -> str:
    return ", ".join(filter(None, [correction.table, correction.column, correction.frequency_unit]))


def read_corrections(corrections: Sequence[Correction], folder: Path) -> Tables:
    """What `read_factors` gives for each table, by its `table_key`."""
    return {
        table_key(each): read_factors(folder / each.table, each.column, each.frequency_unit)
        for each in corrections
        if each.table
    }
