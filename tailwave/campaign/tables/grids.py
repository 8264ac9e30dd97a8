"""A file as rows of cells: one grid for each separator or sheet that may hold the table."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tailwave.campaign.text import MOST_BYTES, decode, read_bytes
from tailwave.errors import InputError

Cell = str | float
"""A float is a workbook's number, which has no spelling to interpret."""
Row = tuple[int, list[Cell]]
"""The number that the user's editor shows, and the cells."""

MOST_COLUMNS = 16_384
_SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\n])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))
_RESAVE = "Save it as CSV or as .xlsx, without a password."


@dataclass(frozen=True)
class Grid:
    """`rows()` gives the rows that are not empty."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""


def too_many_rows(path: Path, most: int) -> InputError:
    return InputError(
        f"{path}: is over the limit of {most:,} rows. Check that it is the right file."
    )


def _text_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    lines = (line.strip() if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is never closed")
            if len(cells) > MOST_COLUMNS:
                raise csv.Error(f"it is over the limit of {MOST_COLUMNS:,} columns")
            stripped: list[Cell] = [cell.strip() for cell in cells]
            if any(stripped):
                yield number, stripped
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {number}: cannot be read: {error}. Correct it.") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like the following rows."""
    mark = re.escape(separator)
    row = re.compile(rf"\n(?:[^\n{mark}]*{mark})?[-+<>\d.,{mark}]*\d{mark}*(?:\n|{mark})")
    return any(row.search(cell) for cell in cells)


def _text_grids(path: Path, data: bytes, most_rows: int) -> list[Grid]:
    text = decode(data)
    if len(re.findall("[\x01-\x08\x0e-\x1a]", text[:4000])) > 3:
        raise InputError(f"{path}: is not a table. {_RESAVE}")
    text = text.translate(_INVISIBLE)
    # Spreadsheets pad a table with empty rows, so only far more lines are refused unread.
    if text.count("\n") > 2 * most_rows + 2**20:
        raise too_many_rows(path, most_rows)
    separators = "\t;,| "
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1].replace('"', ",")
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    return [Grid(partial(_text_rows, path, text, mark), mark) for mark in separators]


def _sheet_cell(shown: Any, typed: Any) -> Cell:
    if shown.value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return str(typed.value) if typed.data_type == "f" and shown.data_type == "n" else ""
    if type(shown.value) in (int, float):
        return float(shown.value)
    return str(shown.value).translate(_INVISIBLE).strip()


def _sheet_rows(path: Path, shown: Any, typed: Any) -> Iterator[Row]:
    # Some programs record a wrong size for the sheet.
    shown.reset_dimensions()
    typed.reset_dimensions()
    try:
        for number, pair in enumerate(zip(shown.rows, typed.rows, strict=True), 1):
            cells = list(map(_sheet_cell, *pair))
            if any(cell != "" for cell in cells):
                yield number, cells
    except Exception as error:  # openpyxl raises many types on a damaged file.
        raise InputError(f"{path}: sheet '{shown.title}' is damaged ({error}). {_RESAVE}") from None


def _sheet_grids(path: Path, data: bytes) -> list[Grid]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        books = [
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            for values in (True, False)
            if unpacked <= MOST_BYTES
        ]
    except Exception:  # As above.
        raise InputError(f"{path}: is not a workbook that can be read. {_RESAVE}") from None
    if not books:
        raise InputError(
            f"{path}: unpacks to over the limit of {MOST_BYTES // 10**6} MB. "
            "Copy the table to a workbook of its own."
        )
    return [
        Grid(partial(_sheet_rows, path, shown, typed), sheet=shown.title)
        for shown, typed in zip(*(book.worksheets for book in books), strict=True)
        if shown.sheet_state == "visible"
    ]


def grids(path: Path, most_rows: int) -> list[Grid]:
    """The content decides the format, since files get renamed."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or protected Excel file. {_RESAVE}")
    if data.startswith(b"PK\x03\x04"):
        return _sheet_grids(path, data)
    return _text_grids(path, data, most_rows)
