"""A bench sheet, with what the user has said of its columns, and what reading it has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.tables import Column, Table

Role = Literal["ignore", "outcome", "serial", "count", "frequency"]


@dataclass
class BenchSheet:
    """`roles` are by header. `survived` are the words of the outcome that mean no failure.

    `notes` are the parts of the line that tells how the sheet was read.
    """

    table: Table
    roles: Mapping[str, Role]
    survived: tuple[str, ...]
    taken: set[Column] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def given(self, role: Role) -> list[Column]:
        return [c for c in self.table.columns if self.roles.get(c.header) == role]

    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        return [
            c for c in self.table.every_column if c.header not in self.roles and c not in self.taken
        ]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if (warning := f"{self.table.path.name}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def unclear(self, column: Column, doubt: str, *roles: Role) -> InputError:
        """An error that gives the keys that settle a column's role."""
        if not column.header:
            return InputError(f"{self.table.path}: a column without a name {doubt}. Name it.")
        keys = " or ".join(f'roles = {{ "{column.header}" = "{role}" }}' for role in roles)
        return InputError(
            f"{self.table.path}: column '{column.header}' {doubt}. In [susceptibility], set {keys} "
            f'(on the command line, --role "{column.header}={roles[0]}").'
        )


@dataclass(frozen=True)
class Tests:
    """What was seen, an entry for each cell or row: all arrays are (entries,).

    A threshold lies above `low` and at most at `high`, which are NaN where there is no such level.
    `index` is the row of the table. `frequency` in Hz and `serial` are those that a header gives.
    A `shot` tells only of one level, and the unit's other shots give the rest.
    """

    index: Array
    low: Array
    high: Array
    count: Array
    frequency: float | None = None
    serial: str = ""
    shots: bool = False

    @classmethod
    def of_rows(cls, low: Array, high: Array) -> "Tests":
        return cls(np.arange(len(low)), low, high, np.ones(len(low), int))
