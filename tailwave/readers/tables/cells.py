"""Cells, rows and grids: what a text file and a workbook have in common."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

Cell = str | float
"""A float is a workbook's number, which has no spelling to interpret."""
Row = tuple[int, list[Cell]]
"""The number that the user's editor shows, and the cells."""

INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))
RESAVE = "Save it as CSV or as .xlsx, without a password."


@dataclass(frozen=True)
class Grid:
    """`rows()` gives the rows that are not empty, and notes in `withdrawn` why it skips others."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""
    withdrawn: Mapping[int, str] = field(default_factory=dict)
