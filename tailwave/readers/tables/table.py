"""A table: its columns by name, its records, and the units that stand around it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError, rows_named, suggest
from tailwave.readers.tables.column import Column
from tailwave.readers.tables.footers import footers
from tailwave.readers.tables.surroundings import holds_units, with_unit
from tailwave.readers.tables.words import key


def left_out(path: Path, rows: Sequence[int], why: str) -> str:
    return f"{path.name}: left out {rows_named(rows)}, {why}."


@dataclass(frozen=True)
class Table:
    """`rows` are the numbers that the user's editor shows."""

    path: Path
    columns: tuple[Column, ...]
    rows: tuple[int, ...]
    unnamed: tuple[tuple[int, Column], ...] = ()
    """The columns that have cells but no header, with their places among all."""
    titles: tuple[str, ...] = ()
    """The text around the table: titles, comments, notes and the sheet's name."""
    cautions: tuple[str, ...] = ()
    """Warnings for the user, of the rows that were left out."""
    dropped: tuple[int, ...] = ()
    """The rows that the cautions say were left out."""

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

    def without(self, dropped: Iterable[bool], why: str = "") -> "Table":
        """With only the rows for which `dropped` is false. A reason adds a caution."""
        drops = list(dropped)
        if not any(drops):
            return self
        kept = [index for index, drop in enumerate(drops) if not drop]
        if not why:
            return self.taken(kept)
        rows = list(compress(self.rows, drops))
        table = self.taken(kept, left_out(self.path, rows, why))
        return replace(table, dropped=tuple(sorted([*self.dropped, *rows])))

    def taken(self, kept: Sequence[int], *told: str) -> "Table":
        """With the rows at these indices, and further cautions."""
        return replace(
            self,
            columns=tuple(column.taken(kept) for column in self.columns),
            unnamed=tuple((place, column.taken(kept)) for place, column in self.unnamed),
            rows=tuple(self.rows[index] for index in kept),
            cautions=(*self.cautions, *told),
        )

    @property
    def every_column(self) -> list[Column]:
        """From left to right, with those that have no header."""
        columns = list(self.columns)
        for place, column in self.unnamed:
            columns.insert(place, column)
        return columns

    def records(self, *values: Column, data: Array | None = None) -> "Table":
        """Without the rows that are means, limits or notes. `values` will be read as numbers.

        The rows that the caller knows to be `data` stay, whatever their labels.
        """
        if not len(self):
            return self
        columns, headers = self.every_column, {column.header for column in values}
        summary, note, doubtful = footers(columns, [c for c in columns if c.header in headers])
        if data is not None:
            summary, note, doubtful = summary & ~data, note & ~data, doubtful & ~data
        notes = [" ".join(str(c.cells[i]) for c in columns) for i in np.flatnonzero(note)]
        doubts = [
            f"{self.path.name}: row {self.rows[index]} counts like the others, though its label "
            f"'{columns[0].cells[index]}' is unlike theirs. If it is a summary, start it with #."
            for index in np.flatnonzero(doubtful)[:1]
        ]
        table = replace(self, titles=(*self.titles, *notes), cautions=(*self.cautions, *doubts))
        return table.without(note).without(summary[~note], "as a summary of the others")

    def with_unit(self, column: Column, *like: str | None) -> Column:
        """`column`, with the unit that its header, a column of units or a title gives it, if any.

        `like` are units of the dimensions that it may have: a title in mm says nothing of a
        capacitance.
        """
        units = list(filter(None, like))
        return with_unit(column, self.every_column, self._holding_units, self.titles, units)

    @cached_property
    def _holding_units(self) -> list[int]:
        return [place for place, column in enumerate(self.every_column) if holds_units(column)]

    def column(self, *names: str) -> Column:
        found = self.find(*names)
        if found is None:
            cure = suggest(names[0], [column.name for column in self.columns if column.name])
            raise InputError(f"{self.path}: has no column '{names[0]}'. {cure}")
        return found
