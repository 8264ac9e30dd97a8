"""Finding the table in a file: its sheet or separator, its header and its rows."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path

from tailwave.core.units import known_unit, scale_of, spell_unit, split_header
from tailwave.errors import InputError
from tailwave.readers.tables.cells import Cell, Grid, Row
from tailwave.readers.tables.column import Column
from tailwave.readers.tables.grids import grids, too_many_rows
from tailwave.readers.tables.numerals import conventions, is_number
from tailwave.readers.tables.table import Table, left_out
from tailwave.readers.tables.words import key
from tailwave.readers.tables.writing import unguard

MOST_ROWS = 1_000_000
_HEADER_WITHIN = 200
_MOST_TITLES = 200
_MARK = re.compile(r"(?:#|//|%|!|;)[#/%!;\s]*")
_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#+)")

Recognise = Callable[[Sequence[Cell]], int]
"""How many of a row's cells are headers that the caller knows."""


@dataclass(frozen=True)
class _HeaderRow:
    """A row that may be the header. The best has the greatest `merit`."""

    grid: Grid
    position: int
    merit: tuple[int, bool, int]


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)]


def _may_be_title(cells: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether the rows below do not fit it, as under "Threshold (V/m)" above a wide table."""
    if _filled(cells) > 1:
        return len(below) > 1 and all(len(row) == 1 for row in below)
    return not all(_filled(row) == sum(map(is_number, row)) == 1 for row in below[:1])


def _header(grid: Grid, recognise: Recognise | None) -> _HeaderRow | None:
    rows = [cells for _, cells in islice(grid.rows(), _HEADER_WITHIN)]
    numbers = [sum(map(is_number, cells)) for cells in rows]
    best = None
    for position, cells in enumerate(rows):
        texts, named = _texts(cells), recognise(cells) if recognise else 0
        if _may_be_title(cells, rows[position + 1 : position + 6]):
            named = min(named, 1)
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
            best = _HeaderRow(grid, position, merit)
    return best


def _best_header(path: Path, candidates: list[Grid], recognise: Recognise | None) -> _HeaderRow:
    headers: list[_HeaderRow] = []
    faults = []
    for grid in candidates:
        try:
            headers += filter(None, [_header(grid, recognise)])
        except InputError as error:
            faults += [error] if grid.separator != " " or len(candidates) == 1 else []
    best = max(headers, key=lambda header: header.merit, default=None)
    if faults and (best is None or not best.merit[0 if recognise else 1]):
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


def _unbracketed(cell: Cell) -> str:
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", str(cell))


def _unit_in(cell: str) -> str | None:
    """An InputError if the cell is no unit, even with a word beside it, as in "dBuV QP"."""
    try:
        return spell_unit(cell)
    except InputError:
        scale = scale_of(cell)
        if len(scale.unit or "") < 2 or len(scale.name) > len("QP"):
            raise
        return scale.unit


def _is_units(cells: Sequence[Cell]) -> bool:
    """Whether this is a row of units under the header."""
    try:
        units = [_unit_in(_unbracketed(cell)) for cell in cells if not is_number(cell)]
    except InputError:
        return False
    # P is a pass, and no poise.
    return len(units) == len(cells) and "P" not in cells and (any(units) or "-" in cells)


def _body(path: Path, grid: Grid, header: list[Cell], rows: list[Row]) -> list[Row]:
    """The rows of data, all of one length, without repeats of the header."""
    body = []
    width = max([len(header), *(len(cells) for _, cells in rows[:_HEADER_WITHIN])])
    for number, cells in rows:
        if cells == header:
            continue
        if len(cells) > len(header) and grid.separator in (",", " ") and any(cells[len(header) :]):
            raise InputError(
                f"{path}: row {number}: has {len(cells)} cells under {len(header)} names. "
                "If its commas are decimal marks, separate the cells with semicolons."
            )
        if grid.separator == " " and len(cells) < len(header):
            raise InputError(f"{path}: row {number}: lacks a cell. Separate the cells with commas.")
        body.append((number, cells + [""] * (width - len(cells))))
    return body


def _shape(label: str) -> str:
    return re.sub(r"[\d.,]+", "9", label)


def _commented(rows: Sequence[Row]) -> set[int]:
    """The numbers of the rows that are comments, and not labelled like "#3".

    Where most rows start with # and no other row has the same kind of label without it, the #
    belongs to the labels, and a comment has a second mark or is no such label.
    """
    firsts = {number: str(cells[0]) for number, cells in rows if str(cells[0])[:1] in "#/%!;"}
    marked = {
        number: first
        for number, first in firsts.items()
        if _MARK.match(first) and not _ERROR.fullmatch(first)
    }
    labels = {n: first for n, first in marked.items() if re.fullmatch(r"# ?\w[\w-]*", first)}
    if 2 * len(labels) <= len(rows) - len(marked) + len(labels):
        return set(marked)
    plain = {_shape(str(cells[0])) for number, cells in rows if number not in marked}
    if plain & {_shape(label.lstrip("# ")) for label in labels.values()}:
        return set(marked)
    alone = {number for number, cells in rows if all(cell == "" for cell in cells[1:])}
    return set(marked) - (set(labels) - alone)


def _put_aside(grid: Grid, start: int, comments: list[Row]) -> dict[int, str]:
    """The rows of data under row `start` that the user has put aside, and how."""
    reasons = {number: why for number, why in grid.withdrawn.items() if number > start}
    for number, cells in comments:
        if any(map(is_number, [str(cells[0]).lstrip("#/%!; "), *cells[1:]])):
            reasons[number] = "commented out"
    return reasons


def _by_name(expect: Iterable[str]) -> Recognise | None:
    wanted = set(map(key, expect))

    def named(cells: Sequence[Cell]) -> int:
        return len({key(n) for t in _texts(cells) for n in (t, split_header(t).name)} & wanted)

    return named if wanted else None


def read_table(
    path: Path, expect: Iterable[str] | Recognise = (), most_rows: int = MOST_ROWS
) -> Table:
    """A CSV, TSV or xlsx file. The names in `expect` help to tell its header from titles."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        recognise = expect if callable(expect) else _by_name(expect)
        found = _best_header(path, grids(path, most_rows), recognise)
        grid = found.grid
        rows = list(islice(grid.rows(), found.position + most_rows + 2))
    above, (start, header) = rows[: found.position], rows[found.position]
    rows = rows[found.position + 1 :]
    if len(rows) > most_rows:
        raise too_many_rows(path, most_rows)
    marked = _commented(rows)
    comments = [row for row in rows if row[0] in marked]
    rows = [row for row in rows if row[0] not in marked]
    units = list(map(_unbracketed, rows.pop(0)[1])) if rows and _is_units(rows[0][1]) else []
    body = _body(path, grid, header, rows)
    numbers = tuple(number for number, _ in body)
    marks = cache(lambda: conventions(chain.from_iterable(cells for _, cells in body)))
    columns: list[Column] = []
    for index in range(min((len(cells) for _, cells in body), default=len(header))):
        cell = header[index] if index < len(header) else ""
        title = " ".join(unguard(cell if isinstance(cell, str) else f"{cell:.15g}").split())
        split, under = split_header(title), "".join(units[index : index + 1])
        named = title, split.name, split.typed or under
        if len(split.typed) == 1 and title.endswith(f" {split.typed}") and known_unit(under):
            named = title, title, under  # "Channel A" above "(mV)" is not in amperes.
        cells = tuple(row[index] for _, row in body)
        if title or _filled(cells):
            columns.append(Column(path, *named, cells, numbers, grid.separator, marks, under=under))
    aside = _put_aside(grid, start, comments)
    around = [cells for _, cells in [*above, *comments][:_MOST_TITLES]]
    return Table(
        path,
        tuple(column for column in columns if column.header),
        numbers,
        tuple((place, column) for place, column in enumerate(columns) if not column.header),
        (*(" ".join(map(str, cells)).strip()[:500] for cells in around), grid.sheet),
        tuple(
            left_out(path, [number for number in aside if aside[number] == why], why)
            for why in dict.fromkeys(aside.values())
        ),
        tuple(aside),
    )
