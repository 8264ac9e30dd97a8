"""A table of measured parts, reduced to a row for each part."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailwave.errors import InputError
from tailwave.readers.tables import Column, Table, read_table
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.counts import counts_in, is_count
from tailwave.readers.tables.surroundings import holds_units
from tailwave.readers.tables.validity import only_valid
from tailwave.readers.tables.words import Words

MOST_PARTS = 100_000
# Fewer labels than this name types of part, and not parts.
_FEWEST_SERIALS = 5
_REJECTED = Words(words.FAILED.listed, "reject*, scrap*, open, short, ausschuss, rebut")


def _warned(table: Table, text: str) -> Table:
    return replace(table, cautions=(*table.cautions, f"{table.path.name}: {text}"))


def _serials(others: Sequence[Column]) -> Column | None:
    named = [c for c in others if words.SERIAL.are(words.NUMBERING.removed(c.name))]
    named = [column for column in named if not is_count(column) and not holds_units(column)]
    finest = max(named, key=lambda column: len(set(column.cells)), default=None)
    return finest if finest and len(set(finest.cells)) >= _FEWEST_SERIALS else None


def _counted(table: Table, others: Sequence[Column]) -> Table:
    """A row with a count of three becomes three rows."""
    column = next(filter(is_count, others), None)
    if column is None or ((counts := counts_in(column)) == 1).all():
        return table
    if _serials(others) or any(words.LOT.within(other.name) for other in others):
        return _warned(
            table,
            f"each row counts as one part, whatever column '{column.header}' says. If it counts "
            "the parts that had the row's values, remove the column of serials or lots.",
        )
    if counts.sum() > MOST_PARTS:
        raise InputError(
            f"{table.path}: column '{column.header}' counts over the limit of {MOST_PARTS:,} "
            "parts. If it is no count of measured parts, rename it."
        )
    return table.taken(np.repeat(np.arange(len(table)), counts).tolist())


def _check_repeats(table: Table, others: Sequence[Column]) -> Table:
    """Several readings of one part are not several parts."""
    serials = _serials(others)
    if serials is None:
        return table
    lots = [column.cells for column in others if words.LOT.within(column.name)]
    parts = [label for label in zip(serials.cells, *lots, strict=True) if label[0] != ""]
    different = len(set(parts))
    for column in others if different < len(parts) else ():
        swept = words.FREQUENCY.start(column.name) or column.header_unit.endswith("Hz")
        if swept and len(set(column.cells) - {""}) > 1:
            raise InputError(
                f"{table.path}: has several rows for a part (column '{serials.header}'), at "
                f"different values of '{column.header}'. Keep one frequency's rows: start the "
                "others with #, or filter the workbook."
            )
    if different == len(parts):
        return table
    return _warned(
        table,
        f"{len(parts)} rows count as different parts, but column '{serials.header}' repeats and "
        f"names only {different}. Give each part one row.",
    )


def _check_rejects(table: Table, others: Sequence[Column]) -> Table:
    for column in (other for other in others if words.RESULT.within(other.name)):
        rejected = {text for text in set(column.texts()) if _REJECTED.start(text)}
        if rejected:
            index = next(i for i, text in enumerate(column.texts()) if text in rejected)
            return _warned(
                table,
                f"row {table.rows[index]} shapes the distribution, though column "
                f"'{column.header}' says '{column.texts()[index][:40]}'. If such parts are not "
                "built in, start their rows with #.",
            )
    return table


def read_parts(path: Path, names: Sequence[str]) -> Table:
    """`names` are those of the columns of measurements. The table's `cautions` tell the rest."""
    table = read_table(path, names, MOST_PARTS)
    values = [table.column(name) for name in names]
    headers = {column.header for column in values}
    table = table.records(*values)
    for step in (only_valid, _check_repeats, _check_rejects, _counted):
        table = step(table, [c for c in table.every_column if c.header not in headers])
    return table
