"""The sheets of a workbook, as it shows them."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from tailwave.errors import InputError
from tailwave.readers.tables.cells import INVISIBLE, RESAVE, Cell, Grid, Row
from tailwave.readers.tables.number_formats import as_shown
from tailwave.readers.text import MOST_BYTES

# openpyxl's streaming reader tells of neither hidden rows nor merged cells.
_HIDDEN = re.compile(rb"<(?:\w+:)?row (?=[^>]*\bhidden=.(?:1|true))[^>]*\br=.(\d+)")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=.([A-Z]+)(\d+):[A-Z]+(\d+)")
_STRUCK = "(struck out)"


@dataclass
class _Worksheet:
    """`shown` has the values that were saved, and `typed` the formulas."""

    path: Path
    shown: Any
    typed: Any
    withdrawn: dict[int, str] = field(default_factory=dict)
    styles: dict[int, tuple[str, bool]] = field(default_factory=dict)

    @cached_property
    def _layout(self) -> tuple[set[int], dict[int, list[tuple[int, int]]]]:
        """The hidden rows; and by its first row, the column and last row of each merged range."""
        from openpyxl.utils import column_index_from_string

        with self.shown._get_source() as source:
            xml = source.read()
        merged: dict[int, list[tuple[int, int]]] = {}
        for letters, first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
            column = column_index_from_string(letters.decode()) - 1
            merged.setdefault(int(first), []).append((column, int(last)))
        return set(map(int, _HIDDEN.findall(xml) if b"hidden=" in xml else ())), merged

    def _cell(self, shown: Any, typed: Any) -> Cell:
        if shown.value is None:
            # A formula that was never calculated must not pass for an empty cell.
            return str(typed.value) if typed.data_type == "f" and shown.data_type == "n" else ""
        if shown._style_id not in self.styles:
            self.styles[shown._style_id] = shown.number_format, bool(shown.font.strike)
        code, struck = self.styles[shown._style_id]
        if struck:
            return f"{_STRUCK} {shown.value}"
        if type(shown.value) not in (int, float):
            return str(shown.value).translate(INVISIBLE).strip()
        return float(shown.value) if code == "General" else as_shown(float(shown.value), code)

    def _rows(self) -> Iterator[Row]:
        hidden, merged = self._layout
        spanning: dict[int, tuple[Cell, int]] = {}
        for number, pair in enumerate(zip(self.shown.rows, self.typed.rows, strict=True), 1):
            cells = list(map(self._cell, *pair))
            filled = [cell for cell in cells if cell != ""]
            for column, last in merged.get(number, ()):
                spanning[column] = cells[column] if column < len(cells) else "", last
            for column, (value, last) in spanning.items():
                if number <= last and filled:
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = value
            struck = sum(type(c) is str and c.startswith(_STRUCK) for c in filled)
            if filled and number in hidden:
                self.withdrawn[number] = "hidden or filtered out in the workbook"
            elif filled and 2 * struck >= len(filled):
                self.withdrawn[number] = "struck out in the workbook"
            elif filled:
                yield number, cells

    def rows(self) -> Iterator[Row]:
        # Some programs record a wrong size for the sheet.
        self.shown.reset_dimensions()
        self.typed.reset_dimensions()
        try:
            yield from self._rows()
        except Exception as error:  # openpyxl raises many types on a damaged file.
            raise InputError(
                f"{self.path}: sheet '{self.shown.title}' is damaged ({error}). {RESAVE}"
            ) from None


def sheet_grids(path: Path, data: bytes) -> list[Grid]:
    """A grid for each visible sheet of the xlsx file whose content is `data`."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        books = [
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            for values in (True, False)
            if unpacked <= MOST_BYTES
        ]
    except Exception:  # As above.
        raise InputError(f"{path}: is not a workbook that can be read. {RESAVE}") from None
    if not books:
        raise InputError(
            f"{path}: unpacks to over the limit of {MOST_BYTES // 10**6} MB. "
            "Copy the table to a workbook of its own."
        )
    sheets = [
        _Worksheet(path, shown, typed)
        for shown, typed in zip(*(book.worksheets for book in books), strict=True)
        if shown.sheet_state == "visible"
    ]
    return [Grid(s.rows, sheet=s.shown.title, withdrawn=s.withdrawn) for s in sheets]
