"""The breakpoints of a limit line from a user's table."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units import convert, known_unit, measures
from tailwave.errors import InputError
from tailwave.readers.tables import Column, Table, read_table

MOST_BREAKPOINTS = 100_000
_LEVEL_UNITS = ("dBV", "dBA", "dBV/m", "dBA/m", "dBm", "dBpT")  # what a title may give them in
_FREQUENCY = re.compile(r"f|.*(?:freq|fréq).*|[kmg]?hz", re.IGNORECASE)
_SIDES = {
    "upper": re.compile(r"\b(?:upper|max)", re.I),
    "lower": re.compile(r"\b(?:lower|min)", re.I),
}


def _is_frequency(column: Column) -> bool:
    return bool(_FREQUENCY.fullmatch(column.name)) or column.header_unit.lower().endswith("hz")


def _hertz(column: Column) -> Array:
    """A header that is only a unit, such as MHz, gives that unit."""
    bare = known_unit(column.name.lower())
    if bare and measures(bare, "Hz"):
        return convert(column.numbers(bare), bare, "Hz")
    return column.numbers("Hz")


def _level_column(path: Path, columns: list[Column], side: str) -> Column:
    """The only column of numbers, or the only one that is named for this `side` or as a limit."""
    numeric = [c for c in columns if any(re.match(r"[-+−]?[.,]?\d", t) for t in c.texts())]
    if not numeric:
        raise InputError(f"{path}: has no column of levels. Add one beside the frequencies.")
    for pattern in (re.compile(""), _SIDES[side], re.compile("limit|level", re.I)):
        if len(named := [c for c in numeric if pattern.search(c.name)]) == 1:
            return named[0]
    raise InputError(
        f"{path}: columns {' and '.join(repr(c.header) for c in numeric[:4])} could each be the "
        f"limit. Name the right one '{side}'."
    )


def _columns(table: Table, side: str) -> list[Column]:
    """The frequencies, or their starts and stops, and then the levels."""
    frequencies = [column for column in table.columns if _is_frequency(column)]
    if not frequencies and len(table.columns) == 2:
        frequencies = [table.columns[0]]
    if len(frequencies) not in (1, 2):
        raise InputError(
            f"{table.path}: needs one column of frequencies, such as 'frequency (MHz)', or a start "
            f"and a stop, and has {len(frequencies)}."
        )
    others = [c for c in table.columns if not any(c is f for f in frequencies)]
    return [*frequencies, _level_column(table.path, others, side)]


def read_breakpoints(path: Path, side: str) -> dict[str, Any]:
    """Lists of `frequency` in Hz and of `level`, the `unit` if the table states one, and
    the reader's `cautions`.

    A row is a breakpoint, or a flat band if it has two frequencies. `side` is upper or lower.
    """
    table = read_table(path, ("frequency", "freq", "f", "level", "limit", side), MOST_BREAKPOINTS)
    table = table.records(*_columns(table, side))
    *frequencies, column = _columns(table, side)
    column = table.with_unit(column, *_LEVEL_UNITS)
    level = column.numbers(missing=len(table.columns) > len(frequencies) + 1)
    edges = np.array([_hertz(table.with_unit(each, "Hz")) for each in frequencies])
    given = np.flatnonzero(~np.isnan(level))
    if len(holes := np.flatnonzero(np.diff(given) > 1)):
        raise column.fault(
            given[holes[0]] + 1, "the line has a gap. Give each part as a [[limit]]."
        )
    level, edges = level[given], edges[:, given]
    if len(edges) == 2 and len(gaps := np.flatnonzero(edges[0, 1:] != edges[1, :-1])):
        raise frequencies[0].fault(
            given[gaps[0] + 1],
            "this band does not start where the last one stops. Give each part as a [[limit]].",
        )
    frequency, level = edges.T.ravel(), np.repeat(level, len(edges))
    return {
        "frequency": frequency.tolist(),
        "level": level.tolist(),
        "unit": column.unit,
        "cautions": list(table.cautions),
    }
