"""`[limit]`: the lines that a sweep must stay within."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from tailwave.campaign.limits.builtin import built_ins
from tailwave.campaign.limits.line import Line, line_through
from tailwave.campaign.limits.table import read_corners
from tailwave.campaign.section import Section, Unit
from tailwave.campaign.units import in_decibels, quantity
from tailwave.errors import InputError, suggest

Corners = list[tuple[float | str, float]]


class Limit(Section):
    """An upper line, a lower one, or both, on one of the solver's outputs."""

    upper: Corners | str | None = None
    """Corners of [frequency, level], the file of a table of them, or the name of a built-in."""
    lower: Corners | str | None = None
    """Like `upper`, for a level that the sweep must stay over."""
    unit: Unit | None = None
    """Of the levels; by default a table's or a built-in's own, or else the output's."""
    interpolation: Literal["log", "linear"] = "log"
    """Corners are joined straight in dB, against log frequency or against frequency."""
    output: str | None = None
    """The output that is judged; by default that of `[output]`."""

    @field_validator("upper", "lower", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> Any:
        if given is None or isinstance(given, str | Path):
            return given and str(given)
        given = given.tolist() if isinstance(given, np.ndarray) else given
        for corner in given if isinstance(given, list | tuple) else [given]:
            pair = isinstance(corner, list | tuple) and len(corner) == 2
            if not pair or isinstance(corner[1], str) or any(isinstance(v, bool) for v in corner):
                raise ValueError(
                    f"{corner!r} is no corner. Write pairs of a frequency and a number, like "
                    '[["30 MHz", 40], ["230 MHz", 40]], with the levels\' unit in unit.'
                )
            if not np.isfinite([quantity(corner[0], "Hz"), quantity(corner[1] or 0, None)]).all():
                raise ValueError(f"{corner!r} is not finite. Give it a frequency and a level.")
        return given

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if self.upper is None and self.lower is None:
            raise ValueError("has no line. Add upper, lower or both.")
        return self


def _line(limit: Limit, side: str, folder: Path, unit: str | None) -> Line:
    given, unit = getattr(limit, side), limit.unit or unit
    if not isinstance(given, str):
        frequency = np.array([quantity(corner[0], "Hz") for corner in given])
        level = np.array([corner[1] for corner in given], dtype=float)
    elif built_in := built_ins().get(given.lower()):
        if side == "lower" or limit.interpolation != "log":
            raise InputError(f"'{given}' is an upper line against log frequency. Use it as that.")
        return built_in.line
    elif Path(given).suffix or (folder / given).is_file():
        frequency, level, unit = read_corners(folder / given, side, unit)
    else:
        close = suggest(given, built_ins())
        raise InputError(
            f"'{given}' is no built-in line and no file. "
            + (close if close.startswith("Did") else "`tailwave limits` lists the built-in ones.")
        )
    return line_through(frequency, level, unit, side == "upper", limit.interpolation == "linear")


def lines_of(limit: Limit, folder: Path, unit: str | None) -> list[Line]:
    """The upper line, the lower one or both. `unit` is the output's, for levels that state none."""
    lines = []
    for side in ("upper", "lower"):
        if getattr(limit, side) is not None:
            try:
                line = _line(limit, side, folder, unit)
                lines.append(line.to(in_decibels(limit.unit)) if limit.unit else line)
            except InputError as error:
                raise InputError(f"{side}: {error}") from None
    return lines
