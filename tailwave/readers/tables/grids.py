"""A file as rows of cells: one grid for each separator or sheet that may hold the table."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from tailwave.core.units import alike, known_unit
from tailwave.errors import InputError
from tailwave.readers.tables.cells import INVISIBLE, RESAVE, Cell, Grid, Row
from tailwave.readers.tables.sheets import sheet_grids
from tailwave.readers.text import decode, read_bytes

MOST_COLUMNS = 16_384
_LEVELS = ("V", "A", "W", "V/m", "A/m", "T", "F", "H", "ohm")  # "count" and "n" are columns
_GLANCE = 4000  # characters
_COMMA_AND_WORD = re.compile(r", ([^,;\t\n]{1,20})(?=[;\t\n])[^\n]*\n(?=[^\n]*\d)")
_DECIMAL_COMMA = re.compile(r"[-+<>]?\d+,\d+(?:[eE][-+]?\d+)?")
_SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\n])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)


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


def _comma_leads_a_unit(text: str) -> bool:
    """Whether a header is like "level, dBuV", above numbers whose only commas are decimal marks."""
    for header in _COMMA_AND_WORD.finditer(text):
        if alike(known_unit(header[1]) or header[1], _LEVELS):
            cells = re.split("[;\t\n]", text[header.end() :])[:-1]
            return all(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in cells if "," in cell)
    return False


def _text_grids(path: Path, data: bytes, most_rows: int) -> list[Grid]:
    text = decode(data)
    if len(re.findall("[\x01-\x08\x0e-\x1a]", text[:4000])) > 3:
        raise InputError(f"{path}: is not a table. {RESAVE}")
    text = text.translate(INVISIBLE)
    # Spreadsheets pad a table with empty rows, so only far more lines are refused unread.
    if text.count("\n") > 2 * most_rows + 2**20:
        raise too_many_rows(path, most_rows)
    separators = "\t;| " if _comma_leads_a_unit(text[:_GLANCE]) else "\t;,| "
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1].replace('"', ",")
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    return [Grid(partial(_text_rows, path, text, mark), mark) for mark in separators]


def grids(path: Path, most_rows: int) -> list[Grid]:
    """The content decides the format, since files get renamed."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or protected Excel file. {RESAVE}")
    if data.startswith(b"PK\x03\x04"):
        return sheet_grids(path, data)
    return _text_grids(path, data, most_rows)
