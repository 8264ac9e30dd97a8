"""One column of a table, as text or as numbers in a unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units import FACTORS, amplitude_of, convert, spell_unit
from tailwave.errors import InputError
from tailwave.readers.tables.cells import Cell
from tailwave.readers.tables.number_formats import Percent
from tailwave.readers.tables.numerals import GROUPED, Numeral, conventions, parse
from tailwave.readers.tables.writing import unguard

_NO_VALUE = re.compile(r"|[-–—]+|#?n/?a|[-+]?(?:nan|inf|infinity)|null|none|#[\w/]+[!?]", re.I)


@dataclass(frozen=True, eq=False)
class Column:
    """`table_conventions()` gives the ways to spell a number that the whole table proves."""

    path: Path
    header: str
    name: str
    header_unit: str
    cells: tuple[Cell, ...]
    rows: tuple[int, ...]
    separator: str
    table_conventions: Callable[[], set[str]]
    row_units: tuple[str, ...] = ()
    """Each row's unit, where a column of its own gives them."""
    under: str = ""
    """Its cell in a row of units under the header."""
    factor: float = 1.0
    """By which its header says that the numbers are to be multiplied."""
    unread: tuple[str, ...] = ()
    """The words that may bear on its scale, and that `Table.with_unit` did not understand."""

    def taken(self, indices: Sequence[int]) -> "Column":
        """With only these cells."""
        cells, rows, units = (
            tuple(map(each.__getitem__, indices)) if each else ()
            for each in (self.cells, self.rows, self.row_units)
        )
        return replace(self, cells=cells, rows=rows, row_units=units)  # type: ignore[arg-type]

    def fault(self, index: int, message: str) -> InputError:
        return InputError(f"{self.path}: row {self.rows[index]}, column '{self.header}': {message}")

    def refuse(self, wrong: Array, message: str) -> None:
        """Raises, with the first cell that is `wrong` before the message, if there is one."""
        if wrong.any():
            index = int(wrong.argmax())
            raise self.fault(index, f"'{self.texts()[index]}' {message}")

    def doubt(self, unit: str | None) -> str:
        """Of the `unread` words, where the numbers are taken to be in `unit`."""
        taken = f"to be in {unit}" if unit else "as it stands"
        return (
            f"{self.path.name}: column '{self.header}' is taken {taken}, but "
            f"'{' '.join(self.unread)}' may say otherwise."
        )

    @property
    def hints_db(self) -> bool:
        """Whether the `unread` words look like decibels."""
        return any("db" in word.lower() for word in self.unread)

    @property
    def empty(self) -> Array:
        """Which of its cells are."""
        return np.array([cell == "" for cell in self.cells], bool)

    def texts(self) -> list[str]:
        return [
            unguard(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
            for cell in self.cells
        ]

    @cached_property
    def _parsed(self) -> list[float | Numeral | None]:
        return list(map(parse, self.cells))

    @cached_property
    def _numerals(self) -> list[Numeral | None]:
        return [found if isinstance(found, Numeral) else None for found in self._parsed]

    @cached_property
    def _header_unit(self) -> str | None:
        try:
            # A header in capitals hides the case of mA, and no EMC current is in megaamperes.
            shouted = self.header_unit == "MA" and self.name.isupper() and len(self.name) > 3
            return spell_unit("mA" if shouted else self.header_unit)
        except InputError as error:
            raise InputError(f"{self.path}: column '{self.header}': {error}") from None

    @cached_property
    def _typed_units(self) -> list[str]:
        """The unit in each cell, or else beside it."""
        typed = [found.unit if found else "" for found in self._numerals]
        if not self.row_units:
            return typed
        rows = zip(typed, self.row_units, self._parsed, strict=True)
        return ["" if found is None else own or beside for own, beside, found in rows]

    @cached_property
    def _cell_units(self) -> dict[str, str | None]:
        """Each unit that was typed in a cell, with its proper spelling."""
        units: dict[str, str | None] = {}
        for index, typed in enumerate(self._typed_units):
            if typed and typed not in units:
                try:
                    units[typed] = spell_unit(typed)
                except InputError as error:
                    raise self.fault(index, f"in '{self.cells[index]}', {error}") from None
        return units

    @property
    def unit(self) -> str | None:
        """The header's unit, or else that of the first cell with one."""
        return self._header_unit or next(iter(self._cell_units.values()), None)

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark of numbers such as 1,234; None if nothing tells."""
        marks = (conventions(self.cells) or self.table_conventions()) - {GROUPED}
        unclear = {n.unclear_mark for n in self._numerals if n} - {None}
        if len(marks) == 1:
            # Among decimal commas, a lone 1.234 is as likely a slip as a thousand.
            sure = unclear <= marks or GROUPED in self.table_conventions()
            return next(iter(marks)) if sure else None
        if unclear == {"."} and not (self.separator == ";" and self._hundreds):
            return "."
        return "," if unclear == {","} and self.separator == ";" and not marks else None

    @property
    def _hundreds(self) -> bool:
        """Whether the column has values that would make thousands plausible."""
        return any(re.match(r"-?[1-9]\d\d(?!\.\d{3})", str(cell)) for cell in self.cells)

    def _value(self, index: int, missing: bool) -> float:
        cell, found = str(self.cells[index]), self._parsed[index]
        if isinstance(found, float):
            percent = self.header_unit == "%" and isinstance(self.cells[index], Percent)
            return 100 * found if percent else found
        if found:
            decimal = self._decimal if found.unclear_mark else found.decimal_mark or "."
            if decimal is None:
                plain = re.sub("[.,]", "", found.digits)
                raise self.fault(
                    index,
                    f"'{cell}' may mean {plain} or {int(plain) / 1000:g}. "
                    f"Write {plain}, or {found.digits}0 for the fraction.",
                )
            value = found.value(decimal)
            if value is not None and math.isfinite(value):
                return value
        if missing and _NO_VALUE.fullmatch(cell):
            return math.nan
        if cell.startswith("="):
            raise self.fault(index, f"the formula '{cell[:40]}' has no value. Type the number.")
        shown = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
        raise self.fault(index, f"{shown}. Write a number such as 5.6.")

    def censored(self, unit: str | None = None, missing: bool = False) -> tuple[Array, Array]:
        """The numbers, and for each 1 after ">", −1 after "<" and else 0."""
        values = np.array([self._value(i, missing) for i in range(len(self.cells))], dtype=float)
        typed = np.array(self._typed_units, dtype=object)
        values[typed == ""] *= self.factor
        target, stated = unit or self.unit, set(self._cell_units.values())
        if not self._header_unit and stated and stated != {target}:
            others = " or ".join(sorted(map(str, stated)))
            bare = (typed == "") & ~np.isnan(values)
            self.refuse(bare, f"has no unit, and other cells have {others}. Add its unit.")
        kinds: set[str] = set()
        for spelling, source in {"": self._header_unit, **self._cell_units}.items():
            chosen = (typed == spelling) & ~np.isnan(values)
            kinds |= {amplitude_of(source)} - {""} if chosen.any() else set()
            if len(kinds) > 1:
                mixed = f"the column mixes {' and '.join(sorted(kinds))}. Give all as one kind."
                raise self.fault(int(chosen.argmax()), f"{mixed} {FACTORS}")
            if source and target and chosen.any():
                try:
                    with np.errstate(over="ignore"):
                        values[chosen] = convert(values[chosen], source, target)
                except InputError as error:
                    raise self.fault(int(chosen.argmax()), str(error)) from None
        return values, np.array([n.bound if n else 0 for n in self._numerals], dtype=int)

    def numbers(self, unit: str | None = None, missing: bool = False) -> Array:
        """In `unit`, or else the column's own. With `missing`, a cell with no value is NaN."""
        values, bounds = self.censored(unit, missing)
        self.refuse(bounds != 0, "is only a bound. Give the value.")
        return values
