"""Finding the table in a file: its sheet or separator, its header and its rows."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, compress, islice
from pathlib import Path

import numpy as np

from tailwave.campaign.tables.column import Column
from tailwave.campaign.tables.grids import Cell, Grid, Row, grids, too_many_rows
from tailwave.campaign.tables.headers import key, spell_unit, split_header
from tailwave.campaign.tables.numerals import conventions, is_number
from tailwave.campaign.tables.writing import unguard
from tailwave.errors import InputError, suggest
from tailwave.methods.arrays import Array

MOST_ROWS = 1_000_000
_HEADER_WITHIN = 200
_SUMMARY = re.compile(
    r"(?:mean|average|avg|median|total|sum|count|min(?:imum)?|max(?:imum)?|"
    r"(?:st(?:andar)?d?\.? ?)(?:dev(?:iation)?)?)\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """`rows` are the numbers that the user's editor shows."""

    path: Path
    columns: tuple[Column, ...]
    rows: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> Column | None:
        """The column with the first of `names` that is there, in the same letter case if any."""
        for name in names:
            for fold in (str, key):
                whole = [c for c in self.columns if fold(c.header) == fold(name)]
                found = whole + [
                    c for c in self.columns if fold(c.name) == fold(name) != fold(c.header)
                ]
                if len(found) > 1:
                    raise InputError(
                        f"{self.path}: columns '{found[0].header}' and '{found[1].header}' could "
                        f"both be '{name}'. Rename or remove one."
                    )
                if whole and whole[0].name != whole[0].header:
                    # The brackets of a name such as S(1,1) hold no unit.
                    return replace(whole[0], name=whole[0].header, header_unit="")
                if found:
                    return found[0]
        return None

    def summaries(self) -> Array:
        """Which rows are labelled as a total, a mean or the like."""
        return np.array([bool(_SUMMARY.fullmatch(text)) for text in self.columns[0].texts()], bool)

    def without(self, dropped: Iterable[bool]) -> "Table":
        """With only the rows for which `dropped` is false."""
        kept = [not drop for drop in dropped]
        rows = tuple(compress(self.rows, kept))
        columns = [
            replace(c, cells=tuple(compress(c.cells, kept)), rows=rows) for c in self.columns
        ]
        return Table(self.path, tuple(columns), rows)

    def column(self, *names: str) -> Column:
        found = self.find(*names)
        if found is None:
            cure = suggest(names[0], [column.name for column in self.columns if column.name])
            raise InputError(f"{self.path}: has no column '{names[0]}'. {cure}")
        return found


@dataclass(frozen=True)
class _Header:
    """A row that may be the header. The best has the greatest `merit`."""

    grid: Grid
    position: int
    merit: tuple[int, bool, int]


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _header(grid: Grid, wanted: set[str]) -> _Header | None:
    rows = [cells for _, cells in islice(grid.rows(), _HEADER_WITHIN)]
    numbers = [sum(map(is_number, cells)) for cells in rows]
    best = None
    for position, cells in enumerate(rows):
        texts = [cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)]
        named = len({key(n) for text in texts for n in (text, split_header(text)[0])} & wanted)
        below = slice(position + 1, position + 6)
        fits = any(numbers[below]) and all(
            len(row) <= len(cells) or grid.sheet for row in rows[below]
        )
        if grid.separator == " ":
            # Spaces cannot mark an empty cell, so they separate only a full table of numbers.
            full = all(len(row) == len(cells) for row in rows[position:])
            if not (full and fits and len(cells) > 1):
                continue
        merit = (named, fits and not numbers[position], len(texts))
        # Of equals the last wins, as titles stand above the header, but none below the numbers.
        titles = best and merit == best.merit and not any(numbers[best.position : position])
        if texts and (best is None or merit > best.merit or (titles and not _is_units(cells))):
            best = _Header(grid, position, merit)
    return best


def _best_header(path: Path, candidates: list[Grid], wanted: set[str]) -> _Header:
    headers: list[_Header] = []
    faults = []
    for grid in candidates:
        try:
            headers += filter(None, [_header(grid, wanted)])
        except InputError as error:
            faults += [error] if grid.separator != " " or len(candidates) == 1 else []
    best = max(headers, key=lambda header: header.merit, default=None)
    if faults and (best is None or not best.merit[0 if wanted else 1]):
        raise faults[0]
    if best is None:
        raise InputError(f"{path}: has no header. Put the columns' names above the numbers.")
    rivals = [h.grid.sheet for h in headers if h.grid.sheet and h.merit[:2] == best.merit[:2]]
    if len(rivals) > 1:
        raise InputError(
            f"{path}: sheets '{rivals[0]}' and '{rivals[1]}' both hold such a table. "
            "Hide or remove all but one."
        )
    return best


def _is_units(cells: Sequence[Cell]) -> bool:
    """Whether this is a row of units under the header."""
    try:
        units = [spell_unit(str(cell).strip("[]()")) for cell in cells if not is_number(cell)]
    except InputError:
        return False
    return len(units) == len(cells) and (any(units) or "-" in cells)


def _body(path: Path, grid: Grid, header: list[Cell], rows: list[Row]) -> list[Row]:
    """The rows of data, without comments and repeats of the header."""
    body = []
    for number, cells in rows:
        comment = str(cells[0]).startswith("#") and not any(map(is_number, cells[1:]))
        if cells == header or (comment and not str(cells[0]).isupper()):
            continue
        extra = cells[len(header) :]
        if _filled(extra) and grid.separator in (",", " "):
            raise InputError(
                f"{path}: row {number}: has {len(cells)} cells under {len(header)} names. "
                "If its commas are decimal marks, separate the cells with semicolons."
            )
        if grid.separator == " " and len(cells) < len(header):
            raise InputError(f"{path}: row {number}: lacks a cell. Separate the cells with commas.")
        body.append((number, cells + [""] * (len(header) - len(cells))))
    return body


def read_table(path: Path, expect: Iterable[str] = (), most_rows: int = MOST_ROWS) -> Table:
    """A CSV, TSV or xlsx file. The names in `expect` help to tell its header from titles."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        found = _best_header(path, grids(path, most_rows), set(map(key, expect)))
        grid = found.grid
        (_, header), *rows = islice(grid.rows(), found.position, found.position + most_rows + 2)
    if len(rows) > most_rows:
        raise too_many_rows(path, most_rows)
    units = [""] * len(header)
    if rows and _is_units(rows[0][1]):
        units = [str(cell).strip("[]()") for cell in rows.pop(0)[1]] + units
    body = _body(path, grid, header, rows)
    numbers = tuple(number for number, _ in body)
    marks = cache(lambda: conventions(chain.from_iterable(cells for _, cells in body)))
    columns = []
    for index, cell in enumerate(header):
        title = " ".join(unguard(str(cell)).split())
        name, unit = split_header(title)
        cells = tuple(row[index] for _, row in body)
        if title:
            columns.append(
                Column(
                    path, title, name, unit or units[index], cells, numbers, grid.separator, marks
                )
            )
    return Table(path, tuple(columns), numbers)
