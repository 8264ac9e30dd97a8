"""Rows that their own sheet calls invalid."""

import re
from collections.abc import Iterable

import numpy as np

from tailwave.readers.tables.column import Column
from tailwave.readers.tables.table import Table
from tailwave.readers.tables.ticks import flags
from tailwave.readers.tables.vocabulary import VALID, VOID
from tailwave.readers.tables.words import Words

_STOPPED = Words(VOID.listed, "abort*, abgebrochen, cancel*, skipped")
_ABOUT = Words(
    "test, run, row, result, measurement, reading, sample, unit, part, this, is, was, please,"
    "from analysis, messung, prüfung, mesure, essai"
)


def _is_void(text: str) -> bool:
    """A clause must say only that: "invalid data on the bus" is a way to fail."""
    clauses = re.split(r"[,;:()]|\. | - ", text) if _STOPPED.within(text) else []
    return any(_STOPPED.are(_ABOUT.removed(clause)) for clause in clauses)


def only_valid(table: Table, columns: Iterable[Column]) -> Table:
    """Without the rows that one of `columns` marks as invalid, excluded or not tested."""
    dropped, headers = np.zeros(len(table), bool), []
    for column in columns:
        keeps = VALID.are(column.name)
        ticks = flags(column) if keeps or VOID.are(column.name) else None
        if ticks is not None and any(ticks):
            void = np.array(ticks) != keeps
        else:
            texts = {
                c for c in set(column.cells) if isinstance(c, str) and c[-1:] not in "0123456789"
            }
            texts = set(filter(_is_void, texts))
            void = np.array([cell in texts for cell in column.cells], bool)
        if void.any() and not void.all():
            dropped |= void
            headers.append(column.header)
    return table.without(dropped, f"marked as not valid in column '{''.join(headers[:1])}'")
