"""`[limit]`: the lines that a sweep must stay within."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeGuard

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, field_validator, model_validator

from tailwave.campaign.limits.builtin import built_ins, in_words, nearest
from tailwave.campaign.limits.line import Line, line_through
from tailwave.campaign.receiver import DETECTORS, Detector
from tailwave.campaign.schema import Schema, Unit, given_in
from tailwave.core.numbers import hertz
from tailwave.core.units import in_decibels, is_decibel, measures, quantity
from tailwave.errors import InputError
from tailwave.readers.limits import detector_of, read_lines

Breakpoints = list[tuple[float | str, float]]
Tables = Mapping[str, Mapping[str, Any]]
"""Each line that `read_lines` gives, by the side, the name of the file, and how it is read."""


class Limit(Schema):
    """An upper line, a lower one, or both, on one of the solver's outputs."""

    upper: Breakpoints | str | None = None
    """Breakpoints of [frequency, level], the file of a table of them, or the name of a built-in."""
    lower: Breakpoints | str | None = None
    """Like `upper`, for a level that the sweep must stay over."""
    unit: Unit | None = None
    """Of the levels; by default a table's or a built-in's own, or else the output's."""
    column: str | None = None
    """The table's column of levels, where several could be meant."""
    frequency_unit: Unit | None = None
    """Of a table's frequencies, if it states none."""
    interpolation: Literal["log", "linear"] = "log"
    """Breakpoints are joined straight in dB, against log frequency or against frequency."""
    output: str | Annotated[list[str], Field(min_length=1)] | None = None
    """The output that is judged, or several; by default that of `[output]`."""
    detector: Detector | None = None
    """The one whose reading the line is for. It picks its line from a family or a table."""
    margin: Annotated[NonNegativeFloat, given_in("dB")] = 0.0
    """A guard band in dB, which lowers an upper line and raises a lower one."""

    @field_validator("upper", "lower", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        if given is None or isinstance(given, str | Path):
            return given and str(given)
        given = given.tolist() if isinstance(given, np.ndarray) else given
        for pair in given if isinstance(given, list | tuple) else [given]:
            paired = isinstance(pair, list | tuple) and len(pair) == 2
            if not paired or isinstance(pair[1], str) or any(isinstance(v, bool) for v in pair):
                raise ValueError(
                    f"{pair!r} is no breakpoint. Write pairs of a frequency and a number, like "
                    '[["30 MHz", 40], ["230 MHz", 40]], with the levels\' unit in unit.'
                )
            if not np.isfinite([quantity(pair[0], "Hz"), quantity(pair[1] or 0, None)]).all():
                raise ValueError(f"{pair!r} is not finite. Give it a frequency and a level.")
        return given

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if self.upper is None and self.lower is None:
            raise ValueError("has no line. Add upper, lower or both.")
        files = [line for line in _sides(self).values() if _is_file(line)]
        if (self.column or self.frequency_unit) and not files:
            raise ValueError(
                "column and frequency_unit are for a table. Name its file, or remove them."
            )
        if self.column and len(set(files)) < len(files):
            raise ValueError("column cannot be both upper and lower. Give each its own [[limit]].")
        if self.frequency_unit and not measures(self.frequency_unit, "Hz"):
            raise ValueError(f"'{self.frequency_unit}' is no unit of frequency. Write it like MHz.")
        return self


def outputs_named(limit: Limit) -> Sequence[str | None]:
    """None stands for that of `[output]`."""
    return limit.output if isinstance(limit.output, list) else [limit.output]


def _listed(given: Any) -> Any:
    if given in ([], ()):
        raise ValueError("has no line. Add one, or remove it.")
    return given if isinstance(given, list | tuple) else [given]


Limits = Annotated[
    list[Limit], BeforeValidator(_listed, json_schema_input_type=Limit | list[Limit])
]
"""`[limit]`, or `[[limit]]` several times."""


def _sides(limit: Limit) -> dict[str, Breakpoints | str]:
    given = {"upper": limit.upper, "lower": limit.lower}
    return {side: line for side, line in given.items() if line is not None}


def _is_file(given: Breakpoints | str) -> TypeGuard[str]:
    return isinstance(given, str) and given.lower() not in built_ins()


def _key(limit: Limit, side: str, detector: str | None = None) -> str:
    """Two limits may take different columns of one file, and one may take a `detector`'s each."""
    how = filter(None, [limit.column, limit.frequency_unit, detector and f"for the {detector}"])
    return ", ".join([f"{side} {_sides(limit)[side]}", *how])


def read_tables(limits: Sequence[Limit], folder: Path) -> Tables:
    """The breakpoints of each line that is given as a file."""
    tables = {}
    for limit, side, given in ((each, *pair) for each in limits for pair in _sides(each).items()):
        if not _is_file(given):
            continue
        if not Path(given).suffix and not (folder / given).is_file():
            raise InputError(f"{side}: '{given}' is no built-in line and no file. {nearest(given)}")
        keys = limit.column, limit.unit, limit.frequency_unit, limit.detector
        for detector, table in read_lines(folder / given, side, *keys).items():
            tables[_key(limit, side, detector)] = table
    return tables


def _drawn(
    limit: Limit, side: str, table: Mapping[str, Any], unit: str | None, per_decade: int
) -> list[Line]:
    unit = limit.unit or unit
    # "Level (dB)" leaves its reference to the campaign.
    unit = unit if table["unit"] == "dB" and is_decibel(unit) else table["unit"] or unit
    parts = (
        np.split(np.array(table[key], dtype=float), table.get("breaks", []))
        for key in ("frequency", "level")
    )
    lines = [
        line_through(frequency, level, unit, side == "upper", limit.interpolation == "linear")
        for frequency, level in zip(*parts, strict=True)
    ]
    detector = next((each for each in DETECTORS if each == detector_of(table)), limit.detector)
    scale = 1 if unit else per_decade / 20
    return [replace(line, level=line.level * scale, detector=detector) for line in lines]


def _parts(
    limit: Limit, side: str, tables: Tables, unit: str | None, per_decade: int
) -> list[Line]:
    """Those for the limit's detector, if it has one."""
    given = _sides(limit)[side]
    if not isinstance(given, str):
        frequency, level = [quantity(at, "Hz") for at, _ in given], [own for _, own in given]
        table = {"frequency": frequency, "level": level, "unit": None}
        return _drawn(limit, side, table, unit, per_decade)
    if _is_file(given):
        keys = [_key(limit, side, detector) for detector in (None, *DETECTORS)]
        own = [tables[key] for key in keys if key in tables]
        lines = [line for table in own for line in _drawn(limit, side, table, unit, per_decade)]
    elif side == "lower" or limit.interpolation != "log":
        raise InputError(f"'{given}' is an upper line against log frequency. Use it as that.")
    else:
        lines = built_ins()[given.lower()].lines
    if chosen := [line for line in lines if limit.detector in (None, line.detector)]:
        return chosen
    has = in_words(dict.fromkeys(str(line.detector) for line in lines))
    raise InputError(
        f"'{given}' has no line for the {limit.detector}, only for the {has}. Change or remove "
        "detector."
    )


def lines_of(limit: Limit, tables: Tables, unit: str | None, per_decade: int = 20) -> list[Line]:
    """Each unbroken part of the upper line, and then of the lower one. Parts may overlap.

    Levels that state no unit are in the output's `unit`, or else have `per_decade` decibels.
    """
    sides: dict[str, list[Line]] = {"upper": [], "lower": []}
    for side in _sides(limit):
        try:
            parts = _parts(limit, side, tables, unit, per_decade)
            guard = -limit.margin if side == "upper" else limit.margin
            parts = [replace(line, level=line.level + guard) for line in parts]
            sides[side] = [line.to(in_decibels(limit.unit or line.unit)) for line in parts]
        except InputError as error:
            raise InputError(f"{side}: {error}") from None
    for upper, lower in product(*sides.values()):
        breakpoints = np.union1d(upper.frequency, lower.frequency)
        over = lower.to(upper.unit).at(breakpoints) > upper.at(breakpoints)
        if len(crossed := breakpoints[over]):
            cure = "Correct them, or lessen margin" if limit.margin else "Swap or correct them"
            raise InputError(f"lower lies over upper at {hertz(crossed[0])}. {cure}.")
    return [*sides["upper"], *sides["lower"]]
