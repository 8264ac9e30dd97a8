"""A table of solves as people keep it: with footers, units beside the numbers, and statuses."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

from tailwave.errors import InputError
from tailwave.readers.formats.series import fold
from tailwave.readers.tables import Column, Table
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.statuses import Status, solve_statuses

UNSOLVED: tuple[Status, ...] = ("failed", "pending")
_COARSE = re.compile(r"(?i)coarse(?:[ _-]\S+)?")


@dataclass
class Tidying:
    """Leaves a table its inputs and results, and keeps what else it said.

    `inputs` and `outputs` have the unit that the campaign gives each name, if any. Rows that
    are marked as those of a `coarse` model, or else the rest, are set `apart`.
    """

    inputs: Mapping[str, str | None]
    outputs: Mapping[str, str | None]
    coarse: bool = False
    apart: list[int] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)

    def __call__(self, table: Table) -> Table:
        units = {"freq": "Hz", "frequency": "Hz", "time": "s", **self.outputs, **self.inputs}
        units = {fold(name): unit for name, unit in units.items()}
        given = _called(table, self.inputs)
        table = table.records(*(c for c in given if any(map(is_number, c.cells[:100]))))
        taken = {column.header for column in (*given, *_called(table, self.outputs))}
        if table.columns and {"status", "reason"} <= {c.header for c in table.columns}:
            # In a table of `export`, the reason quotes the solver, and the status decides.
            taken |= {"reason", "kind"}
        table = self._of_one_model(table, given)
        self.statuses, telling = solve_statuses(table, taken)
        telling -= {c.header for c in table.columns if c.header_unit and c.empty.all()}
        inputs, columns = {column.header for column in given}, []
        for column in (c for c in table.columns if c.header not in telling):
            if (name := fold(column.name)) in units:
                column = table.with_unit(column, units[name])
            elif column.header not in taken:
                with suppress(InputError):  # It may be a column of notes.
                    column = table.with_unit(column, *self.outputs.values())
            columns.append(column if column.header in inputs else self._cleared(column))
        return replace(table, columns=tuple(columns))

    def _of_one_model(self, table: Table, inputs: list[Column]) -> Table:
        """`export` marks coarse solves in its column `kind`, and a person may in any other."""
        skipped = {"reason", *(column.header for column in inputs)}
        for column in (c for c in table.columns if c.header not in skipped):
            marked = [isinstance(c, str) and bool(_COARSE.fullmatch(c)) for c in column.cells]
            # A word that every row has may only describe the user's one model.
            if any(marked) and (not all(marked) or column.header.endswith("kind")):
                others = [mark != self.coarse for mark in marked]
                if all(others):
                    raise InputError(
                        f"column '{column.header}' marks every row as coarse, and the campaign "
                        "waits for no coarse solves. Give those of the real model."
                    )
                self.apart = list(compress(table.rows, others))
                return table.without(others)
        return table

    def _cleared(self, column: Column) -> Column:
        """What a solve that did not finish has left in its row need be no number."""
        if not set(UNSOLVED) & set(self.statuses):
            return column
        rows = zip(column.cells, self.statuses, strict=True)
        cells = (
            "" if status in UNSOLVED and not is_number(cell) else cell for cell, status in rows
        )
        return replace(column, cells=tuple(cells))


def _called(table: Table, names: Mapping[str, str | None]) -> list[Column]:
    folded = set(map(fold, names))
    return [c for c in table.columns if folded & {fold(c.name), fold(c.header)}]
