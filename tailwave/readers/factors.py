"""A transducer's, a cable's or an antenna's factors over frequency, from a user's table."""

from pathlib import Path
from typing import Any

from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.readers.limits.columns import frequency_columns, starts_as_number
from tailwave.readers.limits.reading import MOST_BREAKPOINTS, read_lines
from tailwave.readers.tables import read_table
from tailwave.readers.tables.vocabulary import NUMBERING


def _only_column(path: Path) -> str:
    """The reader of limits would pass over a column that is called a factor."""
    table = read_table(path, ("frequency", "freq", "f", "start", "stop"), MOST_BREAKPOINTS)
    frequencies = frequency_columns(table) if len(table) else []
    found = [
        column.header
        for column in table.columns
        if column not in frequencies
        and any(map(starts_as_number, column.texts()))
        and not NUMBERING.are(column.header)
    ]
    if not found:
        raise InputError(f"{path}: has no column of factors. Add one beside the frequencies.")
    if len(found) > 1:
        raise InputError(
            f"{path}: columns {' and '.join(map(repr, found[:4]))} could each be the factor. "
            f'Choose in [limit], as with column = "{found[0]}".'
        )
    return found[0]


def _reworded(text: str) -> str:
    return text.replace("[limit]", "[[correction]]").replace("the line", "the table")


def read_factors(path: Path, column: str | None, frequency_unit: str | None) -> dict[str, Any]:
    """As a line of `read_lines`, with levels in dB and the name of their `column`."""
    try:
        column = column or _only_column(path)
        found = read_lines(path, "upper", column, "dB", frequency_unit)[None]
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
    if found["unit"] and not is_decibel(found["unit"]):
        raise InputError(f"{path}: column '{column}' is in {found['unit']}. Give it in decibels.")
    return found | {"column": column, "cautions": list(map(_reworded, found["cautions"]))}
